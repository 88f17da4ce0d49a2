import { inspect } from 'node:util';
import { arrayOf, Column, hydrate, Hydration, validate } from 'rowbound';
import { declare, failureOf } from '../support/declare';

const issuesOf = (target, input, options?) => (validate(target, input, options) as any).issues;

class Item {
  @Column('string') name;
  @Column('decimal', { scale: 2 }) price;
}

class Order {
  @Column(arrayOf(() => Item)) items;
  @Column(() => URL, { optional: true }) site;
}

class Tree {
  @Column(arrayOf(() => Tree), { default: [] }) children;
}

test('a loader is a function, an object or a class, and its result is checked', () => {
  class Doubler {
    load(value) {
      return value * 2;
    }
  }
  const Subject = declare({
    a: ['int', { load: (value) => value + 1 }],
    b: [
      'int',
      {
        load: {
          by: 3,
          load(value) {
            return value * this.by;
          },
        },
      },
    ],
    c: ['int', { load: Doubler }],
  });
  expect(hydrate(Subject, { a: 1, b: 1, c: 1 })).toEqual({ a: 2, b: 3, c: 2 });
  expect(issuesOf(Subject, { a: 0.5, b: 1, c: 1 })[0].path).toEqual(['a']);
});

test("a call's loader beats the property's, which beats the class's", () => {
  @Hydration({ load: (value, { property, context }) => `${context}:${property}:${value}` })
  class Subject {
    @Column('string') a;
    @Column('string', { load: () => 'own' }) b;
    @Column('string', { load: () => 'own' }) c;
    @Column('string', { default: 'unloaded' }) d;
  }
  expect(hydrate(Subject, { a: 1, b: 1, c: 1 }, { context: 'x', loaders: { c: () => 'call' } })).toEqual({
    a: 'x:a:1',
    b: 'own',
    c: 'call',
    d: 'unloaded',
  });
});

test("a loader cannot change the caller's input, and what it throws is an issue", async () => {
  const input = { list: [2, 1], other: { n: 1 } };
  expect(hydrate(declare({ list: [arrayOf('int'), { load: (list) => list.sort() }] }), input)).toEqual({
    list: [1, 2],
  });
  const error = await failureOf(() =>
    hydrate(declare({ list: ['any', { load: (_, step) => (step.input.other.n = 2) }] }), input),
  );
  expect(error.issues).toMatchObject([{ path: ['list'], code: 'rejected' }]);
  expect(error.cause.name).toBe('TypeError');
  expect(input).toEqual({ list: [2, 1], other: { n: 1 } });
});

test('a filter sees every value, nested ones too', () => {
  const seen: string[] = [];
  const filter = (value, property) => (seen.push(property), typeof value === 'string' ? value.trim() : value);
  expect(hydrate(Order, { items: [{ name: ' a ', price: 1 }] }, { filter }).items).toEqual([
    { name: 'a', price: '1.00' },
  ]);
  expect(seen).toEqual(['items', 'name', 'price']);
});

test('nested, recursive and plain classes are built', () => {
  const order = hydrate(Order, { items: [{ name: 'a', price: 1 }], site: 'https://example.com/a' });
  expect(order.items[0]).toBeInstanceOf(Item);
  expect(order.site).toEqual(new URL('https://example.com/a'));
  expect(hydrate(Tree, { children: [{ children: [{}] }] }).children[0].children[0]).toBeInstanceOf(Tree);
});

test('a nested instance is checked and copied, and its loaders do not run again', () => {
  class Hashed {
    @Column('string', { load: (value) => `#${value}` }) value;
  }
  class Special extends Hashed {}
  const Holder = declare({ inner: () => Hashed });
  const inner = hydrate(Special, { value: 'a' });
  const held: any = hydrate(Holder, { inner });
  expect(held.inner).toStrictEqual(inner);
  expect(held.inner).not.toBe(inner);
  expect(issuesOf(Holder, { inner: new Hashed() })[0].path).toEqual(['inner', 'value']);
});

test('every failure comes at once, with its path', async () => {
  const error = await failureOf(() =>
    hydrate(Order, { items: [{ name: 'a', price: 1 }, 7, { price: 'x' }], site: 'nowhere' }),
  );
  expect(error.issues.map(({ path, code }) => [path, code])).toEqual([
    [['items', 1], 'invalid_type'],
    [['items', 2, 'name'], 'required'],
    [['items', 2, 'price'], 'invalid_type'],
    [['site'], 'rejected'],
  ]);
  expect(error.message).toContain('items[2].price: expected a decimal number, got "x".');
});

test('a before hook rewrites the input, and what it adds is checked; an after hook checks across fields', () => {
  @Hydration<Range>({
    before(input: any) {
      if (input.span) [input.low, input.high] = input.span.split('..');
    },
    after: (range) =>
      range.low > range.high ? [{ path: ['high'], code: 'reversed', message: 'too low' }, 'swap them'] : undefined,
  })
  class Range {
    @Column('int') low;
    @Column('int') high;
  }
  const input = { span: '1..2' };
  expect(hydrate(Range, input)).toEqual({ low: 1, high: 2 });
  expect(input).toEqual({ span: '1..2' });
  expect(issuesOf(Range, { span: '1..x' })[0].path).toEqual(['high']);
  expect(issuesOf(declare({ range: () => Range }), { range: { span: '2..1' } })).toEqual([
    { path: ['range', 'high'], code: 'reversed', message: 'too low' },
    { path: ['range'], code: 'rejected', message: 'swap them' },
  ]);
});

describe('limits', () => {
  const nest = (depth, wrap, leaf) => Array.from({ length: depth }).reduce(wrap, leaf);

  test('cyclic input is refused, however it branches', () => {
    const cyclic: any = { children: [] };
    cyclic.children.push(cyclic, cyclic);
    expect(issuesOf(Tree, cyclic)).toMatchObject([{ code: 'too_deep' }]);
    expect(issuesOf(declare({ value: 'json' }), { value: cyclic })).toMatchObject([{ code: 'too_deep' }]);
    expect(issuesOf(Tree, cyclic, { before: () => undefined })).toMatchObject([{ code: 'too_deep' }]);
  });

  test('nesting is limited to 64 levels', () => {
    const Link = declare({ next: [() => Link, { nullable: true }] });
    expect(
      validate(
        Link,
        nest(64, (next) => ({ next }), {}),
      ).ok,
    ).toBe(true);
    expect(
      issuesOf(
        Link,
        nest(100_000, (next) => ({ next }), {}),
      )[0].code,
    ).toBe('too_deep');
  });

  test('size is limited, also when shared references multiply it', () => {
    expect(
      issuesOf(
        Tree,
        nest(30, (child) => ({ children: [child, child] }), {}),
      )[0].code,
    ).toBe('too_large');
    expect(issuesOf(Tree, { children: new Array(2 ** 31) })[0].code).toBe('too_large');
  });

  test('at most 100 issues are reported', async () => {
    const error = await failureOf(() => hydrate(Order, { items: Array(5000).fill({}) }));
    expect(error.issues).toHaveLength(100);
    expect(error.message).toContain('Only the first 100');
  });
});

test('a failing secret appears nowhere in the error', async () => {
  const thrower = (value) => {
    throw new Error(`bad ${value}`);
  };
  const Subject = declare({
    a: ['int', { secret: true }],
    b: ['string', { secret: true, load: thrower }],
    c: ['json', { secret: true }],
    d: [() => URL, { secret: true }],
  });
  const error = await failureOf(() =>
    hydrate(Subject, { a: 'hunter2', b: 'hunter2', c: { hunter2: NaN }, d: 'hunter2' }),
  );
  expect(error.issues.map(({ path }) => path)).toEqual([['a'], ['b'], ['c'], ['d']]);
  expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
});

test('a loader is spared null and blanks, and a filter sees the items of a list', () => {
  const Subject = declare({
    name: ['string', { nullable: true, load: String }],
    ids: [arrayOf('int'), { default: [], load: (text) => text.split(',') }],
  });
  expect(hydrate(Subject, { name: null, ids: '' })).toEqual({ name: null, ids: [] });
  const filter = (value) => (typeof value === 'string' ? value.trim() : value);
  expect(hydrate(declare({ list: arrayOf('string') }), { list: [' a '] }, { filter })).toEqual({ list: ['a'] });
});

test('a nested class that would accept anything, or drop it, is refused', () => {
  class Forgotten {
    city;
  }
  expect(() => hydrate(declare({ a: () => Date }), { a: 'junk' })).toThrow("Use the column type 'datetime'");
  expect(() => hydrate(declare({ a: () => Forgotten }), { a: { city: 'x' } })).toThrow(/no columns and no constructor/);
  const Sets = declare({ a: () => Set });
  expect([validate(Sets, { a: 'abc' }).ok, hydrate(Sets, { a: [1] })]).toEqual([false, { a: new Set([1]) }]);
});

test('the reason why a secret fails is given when it does not quote it, and an unparsed body is never quoted', () => {
  const Subject = declare({ pin: ['string', { secret: true, length: 3 }] });
  expect(issuesOf(Subject, { pin: 'hunter2' })[0].message).toBe('expected at most 3 characters.');
  expect(issuesOf(Subject, 'pin=hunter2')[0].message).toBe('expected an object, got text. Parse it first.');
});
