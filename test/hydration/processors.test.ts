import { Column, hydrate, Hydration, Mappers, mappers, MappingError, Model, validate } from 'rowbound';
import { declare } from '../support/declare';

@Hydration<Post>({ after: ({ title }) => (title === 'banned' ? 'no' : undefined) })
class Post {
  #slug = 'first';
  @Column('string') title;
  @Column('int', { default: 0 }) views;
  @Column('boolean', { default: false, allow: (context: any) => context?.admin }) published;
  @Column('string', { optional: true }) set slug(value) {
    if (value === 'taken') throw new Error('taken');
    this.#slug = value;
  }
  get slug() {
    return this.#slug;
  }
}

class Money {
  #cents;
  @Column('int') amount;
  constructor(
    amount: number,
    public currency: string,
  ) {
    if (amount === undefined) throw new Error('no amount');
    this.amount = amount;
    this.#cents = amount * 100;
  }
  get cents() {
    return this.#cents;
  }
}

test('transformers compose in order, as functions, objects or classes', () => {
  class Exclaim {
    transform(input) {
      return { title: `${input.title}!` };
    }
  }
  const before = [
    (input, context) => ({ title: input.heading + context }),
    { transform: (input) => void (input.title += 'c') },
    Exclaim,
  ];
  expect(hydrate(Post, { heading: 'a' }, { before, context: 'b' }).title).toBe('abc!');
});

test('a builder calls the constructor with checked values', () => {
  const builder = (values, { input, context }) => new Money(values.amount, input.currency ?? context);
  expect(hydrate(Money, { amount: '2' }, { builder, context: 'EUR' })).toMatchObject({ cents: 200, currency: 'EUR' });
  expect(validate(Money, { amount: 'x' }, { builder }).ok).toBe(false);
  expect(() => hydrate(Money, { amount: 1 }, { builder: () => ({}) as any })).toThrow(
    /builder of Money returned an object/,
  );
});

test('a hydrator fills a model, new or existing', () => {
  const hydrator = (model, values) => void (model.title = `${model.title ?? ''}+${values.title}`);
  const post = hydrate(Post, { title: 'a' }, { hydrator });
  expect(hydrate(Post, { title: 'b' }, { hydrator, into: post })).toBe(post);
  expect(post.title).toBe('+a+b');
});

test('processors are found by class, through a factory that can be replaced', () => {
  @Hydration<Euros>({ builder: ({ amount }) => new Euros(amount, 'EUR') })
  class Euros extends Money {}
  const Wallet = declare({ cash: () => Euros });
  const factory = (target) =>
    target === Euros ? { builder: ({ amount }: any) => new Euros(amount, 'test') } : undefined;
  expect(hydrate<any>(Wallet, { cash: { amount: 1 } }).cash.currency).toBe('EUR');
  expect(hydrate<any>(Wallet, { cash: { amount: 1 } }, { factory }).cash.currency).toBe('test');
});

test('`into` changes only what the input has', () => {
  const post = hydrate(Post, { title: 'a', views: 5 });
  hydrate(Post, { slug: 'second' }, { into: post });
  expect(post).toMatchObject({ title: 'a', views: 5, slug: 'second' });
});

test.each([[{ title: 'b', views: 'x' }], [{ title: 'banned', views: 9 }], [{ title: 'b', slug: 'taken' }]])(
  '`into` is all-or-nothing for %j',
  (input) => {
    const post = hydrate(Post, { title: 'a' });
    expect(validate(Post, input, { into: post }).ok).toBe(false);
    expect(post).toMatchObject({ title: 'a', views: 0, slug: 'first' });
  },
);

test('`into` is undone when a hydrator fails halfway', () => {
  const post = hydrate(Post, { title: 'a' });
  const hydrator = (model) => {
    Object.assign(model, { title: 'b', slug: 'second', added: 1 });
    throw new Error('halfway');
  };
  expect(validate(Post, {}, { into: post, hydrator }).ok).toBe(false);
  expect([{ ...post }, post.slug]).toEqual([{ title: 'a', views: 0, published: false }, 'first']);
});

test('`only` and per-property rules stop mass assignment', () => {
  const input = { title: 'a', views: 99, extra: 1 };
  expect({ ...hydrate(Post, input, { only: ['title'], unknown: 'keep' }) }).toEqual({
    title: 'a',
    views: 0,
    published: false,
  });
  expect(validate(Post, { title: 'a', views: 9 }, { only: ['title'], unknown: 'reject' })).toMatchObject({
    issues: [{ path: ['views'], code: 'forbidden' }],
  });
  expect(validate(Post, { title: 'a', published: true })).toMatchObject({
    issues: [{ path: ['published'], code: 'forbidden' }],
  });
  expect(hydrate(Post, { title: 'a', published: true }, { context: { admin: true } }).published).toBe(true);
});

test('`into` keeps what a nested input does not mention, and a hydrator sees every value', () => {
  const Holder = declare({ post: () => Post });
  const holder: any = hydrate(Holder, { post: { title: 'a', published: true } }, { context: { admin: true } });
  const before = holder.post;
  hydrate(Holder, { post: { title: 'b' } }, { into: holder });
  expect([holder.post.title, holder.post.published, before.title]).toEqual(['b', true, 'a']);
  const hydrator = (model, { title, published }) => void Object.assign(model, { title, published });
  expect(hydrate(Post, { title: 'c' }, { into: before, hydrator })).toMatchObject({ title: 'c', published: true });
});

test('kept keys reach no member through a hydrator, nor a backing field', () => {
  class Account {
    isAdmin = false;
    @Column('int') set n(value) {
      (this as any)._n = value;
    }
  }
  const input = { n: 1, _n: 'junk', isAdmin: true, note: 'kept' };
  const expected = { isAdmin: false, _n: 1, note: 'kept' };
  const account = hydrate(Account, input, {
    unknown: 'keep',
    hydrator: (model, values) => void Object.assign(model, values),
  });
  expect([{ ...account }, { ...hydrate(Account, input, { unknown: 'keep', into: account }) }]).toEqual([
    expected,
    expected,
  ]);
});

test('an after hook may return anything falsy; an asynchronous step is a mistake in the program', () => {
  const checkedBy = (after) => {
    const Subject = declare({});
    Hydration({ after })(Subject);
    return validate(Subject, {});
  };
  expect([checkedBy(() => false).ok, checkedBy(() => ({ path: 'high', message: 'no' }))]).toMatchObject([
    true,
    { issues: [{ path: ['high'] }] },
  ]);
  expect(() => checkedBy(() => true)).toThrow(/returned true/);
  expect(() => checkedBy(async () => undefined)).toThrow(/asynchronous/);
  expect(() => validate(Post, { title: 'a' }, { hydrator: async () => undefined })).toThrow(/asynchronous/);
});

describe('mappers', () => {
  class Order extends Model {
    @Column('string') via;
  }
  class Request {}
  class UrgentRequest extends Request {}
  class VeryUrgentRequest extends UrgentRequest {}
  const via = (name) => () => ({ via: name });

  test('the most specific mapping is picked, whatever the order of registering', () => {
    mappers.register(UrgentRequest, Order, via('urgent')).register(Request, Order, via('request'));
    mappers.register('array', Order, ([first]) => ({ via: first })).register('number', Order, (n) => ({ via: n }));
    const sources = [new Request(), new VeryUrgentRequest(), ['list'], 7, { via: 'plain' }, new Map([['via', 'map']])];
    expect(sources.map((source) => Order.from(source).via)).toEqual(['request', 'urgent', 'list', '7', 'plain', 'map']);
  });

  test("a target's subclass has its mappings", () => {
    class Rush extends Order {}
    expect(new Mappers().register(Request, Order, via('request')).map(Rush, new Request())).toStrictEqual(
      Object.assign(new Rush(), { via: 'request' }),
    );
  });

  test('registries are separate, and results are checked', () => {
    const own = new Mappers().register('object', Order, (source, context) => ({ via: source.name ?? context }));
    expect(own.map(Order, {}, { context: 'context' }).via).toBe('context');
    expect(Order.validate({ name: [] }, { mappers: own }).ok).toBe(false);
    expect(Order.validate({ name: 'a' }).ok).toBe(false);
  });

  test('a missing or duplicate mapping is a clear error', () => {
    const own = new Mappers().register(UrgentRequest, Order, via('urgent'));
    expect(() => own.register(UrgentRequest, Order, via('again'))).toThrow('UrgentRequest is already mapped to Order');
    expect(() => own.map(Order, 'text')).toThrow('Nothing maps a string to Order, which is mapped from UrgentRequest');
    expect(() => Order.from(new Request(), { mappers: own })).toThrow(MappingError);
  });
});
