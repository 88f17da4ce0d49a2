import {
  arrayOf,
  Column,
  copyWith,
  hydrate,
  Hydration,
  HydrationError,
  Immutable,
  instanceOf,
  Instantiate,
} from 'rowbound';

class Address {
  @Column('string') city;
}

class Wrapper {
  constructor(public data) {}
}

@Immutable()
@Hydration<Profile>({ after: ({ age }) => (age < 0 ? 'negative' : undefined) })
class Profile {
  @Column('int', { from: 'years' }) age;
  @Column(arrayOf(() => Address), { default: [] }) homes;
  @Column('json', { default: {} }) settings;
  @Column('any', { optional: true }) anything;
  @Column(() => Wrapper, { optional: true }) wrapper;
  @Column(instanceOf(() => Address), { optional: true }) shared;
  label;
  onReady() {
    this.label = `aged ${this.age}`;
  }
}

test("an immutable instance is frozen deeply, and the caller's input is not", () => {
  const input = {
    years: 1,
    homes: [{ city: 'a' }, Object.assign(new Address(), { city: 'b' })],
    settings: { a: [1] },
    anything: { b: {} },
    wrapper: { c: [] },
    shared: new Address(),
    extra: { d: {} },
  };
  const profile: any = hydrate(Profile, input, { unknown: 'keep' });
  const parts = (of) => [of, of.homes, ...of.homes, of.settings.a, of.anything.b, of.wrapper, of.extra.d];
  expect([...parts(profile), profile.wrapper.data.c].map(Object.isFrozen)).not.toContain(false);
  expect([...parts(input), input.wrapper.c, input.shared].map(Object.isFrozen)).not.toContain(true);
  expect(() => (profile.age = 2)).toThrow(TypeError);
  expect(Object.isFrozen(hydrate(Address, { city: 'a' }))).toBe(false);
});

test('a changed copy is checked, frozen and made ready again', () => {
  const original = hydrate(Profile, { age: 1, homes: [{ city: 'a' }], extra: 1 }, { unknown: 'keep' });
  const copy = copyWith(original, { age: 2 });
  expect(copy).toBeInstanceOf(Profile);
  expect(copy).toEqual({ ...original, age: 2, label: 'aged 2' });
  expect([Object.isFrozen(copy), original.age]).toEqual([true, 1]);
  expect(() => copyWith(original, { age: 'x' })).toThrow(HydrationError);
  expect(() => copyWith(original, { age: -1 })).toThrow('negative');
  expect(() => copyWith(original, { aeg: 1 } as any)).toThrow(/Did you mean "age"/);
});

test('a subclass is immutable too, and `into` cannot change it', () => {
  class Child extends Profile {}
  const child = hydrate(Child, { age: 1 });
  expect(Object.isFrozen(child)).toBe(true);
  expect(() => hydrate(Child, { age: 2 }, { into: child })).toThrow(/copyWith/);
});

test('a copy takes typed values as they are, with no loader or transformer, and so does hydrating an instance', () => {
  @Hydration({ before: (input) => ({ country: 'US', ...input }) })
  class Price {
    @Column('int', { load: (value: any) => value * 100 }) cents;
    @Column('string') country;
  }
  const price = hydrate(Price, { cents: 2, country: 'DE' });
  expect([copyWith(price, { cents: 201 }), hydrate(Price, price)]).toEqual([{ cents: 201, country: 'DE' }, price]);
  expect(() => copyWith(price, undefined as any)).toThrow(/object of changes/);
});

test("a copy has the original's other members, and shares no data with it", () => {
  class Basket {
    @Column(arrayOf('int'), { default: [1] }) list;
    @Instantiate(() => Map, [['seen', new Set()]]) index;
    theme = 'light';
    self = () => this;
  }
  const original = Object.assign(hydrate(Basket, {}), { theme: 'dark' });
  original.index.get('seen').add(1);
  const copy = copyWith(original, {});
  copy.list.push(2);
  copy.index.get('seen').add(2);
  expect([original.list, original.index.get('seen'), copy.index.get('seen'), copy.theme]).toEqual([
    [1],
    new Set([1]),
    new Set([1, 2]),
    'dark',
  ]);
  expect(copy.self()).toBe(copy);
  expect(hydrate(Basket, {}).index.get('seen').size).toBe(0);
});

test('a member that is instantiated for an immutable instance is frozen with it', () => {
  @Immutable()
  class Holder {
    @Instantiate(() => Wrapper, []) wrapper;
  }
  expect(Object.isFrozen(hydrate(Holder, {}).wrapper.data)).toBe(true);
});
