import { Exclude, Expose, Transform, Type } from 'class-transformer';
import { arrayOf, codec, Column, hydrate, Immutable, standardSchema, toPlain, validate } from 'rowbound';
import * as v from 'valibot';
import { z } from 'zod';
import { declare } from '../support/declare';

class Line {
  @Column('int') quantity;
  @Column(arrayOf('string'), { default: [] }) notes;
}

class Form {
  @Column('string') name;
  @Column(arrayOf('int'), { default: [] }) ids;
  @Column(arrayOf(() => Line), { default: [] }) lines;
}

const formData = (query) => {
  const data = new FormData();
  new URLSearchParams(query).forEach((value, key) => data.append(key, value));
  return data;
};

test.each([[(query) => new URLSearchParams(query)], [formData]])(
  'a form gives lists and nested objects: %#',
  (form) => {
    expect(hydrate(Form, form('name=a&ids=1'))).toEqual({ name: 'a', ids: [1], lines: [] });
    expect(
      hydrate(Form, form('name=a&ids[]=1&ids[]=2&lines[1].quantity=4&lines[0][quantity]=3&lines[0][notes]=x')),
    ).toEqual({
      name: 'a',
      ids: [1, 2],
      lines: [
        { quantity: 3, notes: ['x'] },
        { quantity: 4, notes: [] },
      ],
    });
    expect(validate(Form, form('name=a&name=b'))).toMatchObject({ issues: [{ path: ['name'] }] });
    expect(validate(Form, form('name=a&name[x]=b'))).toMatchObject({ issues: [{ code: 'ambiguous' }] });
    hydrate(Form, form('name=a&__proto__[hacked]=1&constructor[prototype][hacked]=1'), { unknown: 'keep' });
    expect(({} as any).hacked).toBeUndefined();
  },
);

test("a Map, and another layer's object with getters, are input", () => {
  class Dto {
    get name() {
      return 'got';
    }
  }
  expect(
    hydrate(
      Form,
      new Map<string, unknown>([
        ['name', 'a'],
        ['lines', [new Map([['quantity', '1']])]],
      ]),
    ).lines[0].quantity,
  ).toBe(1);
  expect(hydrate(Form, new Dto()).name).toBe('got');
  for (const input of [null, undefined, 'text', [], new Date(), Promise.resolve()])
    expect(validate(Form, input)).toMatchObject({ issues: [{ path: [], code: 'invalid_type' }] });
});

test('a class is a Standard Schema', () => {
  const { validate: run, version } = standardSchema(Line)['~standard'];
  expect(version).toBe(1);
  expect(run({ quantity: '1' })).toEqual({ value: { quantity: 1, notes: [] } });
  expect(run({})).toMatchObject({ issues: [{ path: ['quantity'], message: expect.any(String) }] });
});

test.each([
  ['zod', z.object({ tags: z.array(z.string().trim()) })],
  ['valibot', v.object({ tags: v.array(v.pipe(v.string(), v.trim())) })],
])('a %s schema types a column', (_, schema) => {
  const Subject = declare({ meta: schema });
  expect(hydrate(Subject, { meta: { tags: [' a '] } })).toEqual({ meta: { tags: ['a'] } });
  expect(validate(Subject, { meta: { tags: ['a', 1] } })).toMatchObject({ issues: [{ path: ['meta', 'tags', 1] }] });
});

test('an asynchronous schema is refused', () => {
  expect(() => validate(declare({ a: z.string().refine(async () => true) }), { a: 'x' })).toThrow(/asynchronous/);
});

describe('class-transformer', () => {
  class Photo {
    @Transform(({ value }) => value.toUpperCase(), { toClassOnly: true }) file;
  }
  class Album {
    @Expose({ name: 'album_title' }) title;
    @Type(() => Photo) photos;
  }

  test('its classes work as nested values, frozen inside an immutable one', () => {
    @Immutable()
    class Shelf {
      @Column(() => Album) album;
    }
    const input = { album: { album_title: 't', photos: [{ file: 'a' }] } };
    const { album } = hydrate(Shelf, input);
    expect(album).toEqual({ title: 't', photos: [{ file: 'A' }] });
    expect(album.photos[0]).toBeInstanceOf(Photo);
    expect([Object.isFrozen(album.photos[0]), Object.isFrozen(input.album.photos)]).toEqual([true, false]);
  });

  test('toPlain honours @Exclude, @Expose and groups at every level', () => {
    class Account {
      #kind = 'basic';
      @Column('bigint') id;
      @Column('string') @Exclude() password;
      @Column('string') @Expose({ groups: ['admin'] }) email;
      @Column('string', { secret: true }) token;
      @Column('bytes') avatar;
      @Expose() get kind() {
        return this.#kind;
      }
    }
    const account = hydrate(Account, { id: 1, password: 'p', email: 'e', token: 't', avatar: Buffer.from([1]) });
    const visible = { id: '1', kind: 'basic', avatar: { type: 'Buffer', data: [1] } };
    expect(toPlain({ accounts: [account] })).toStrictEqual({ accounts: [visible] });
    expect(toPlain(account, { groups: ['admin'], secrets: true })).toStrictEqual({
      ...visible,
      email: 'e',
      token: 't',
    });
  });
});

test('toPlain handles bigints, dates and cycles, and keeps what is merely shared', () => {
  const Subject = declare({
    big: 'bigint',
    at: 'datetime',
    data: 'bytes',
    token: ['string', { secret: true, optional: true }],
  });
  const subject: any = hydrate(Subject, { big: 2n ** 64n, at: new Date(0), data: Buffer.from('x') });
  expect(hydrate(Subject, JSON.parse(JSON.stringify(toPlain(subject))))).toEqual(subject);
  const shared = { n: 1n };
  Object.assign(subject, {
    token: 't',
    self: subject,
    list: [subject, shared, shared],
    set: new Set([1]),
    map: new Map([['k', subject]]),
  });
  expect(toPlain(subject)).toStrictEqual({
    big: '18446744073709551616',
    at: '1970-01-01T00:00:00.000Z',
    data: { type: 'Buffer', data: [120] },
    list: [{ n: '1' }, { n: '1' }],
    set: [1],
    map: {},
  });
});

test('a form keeps numeric keys that are no list, and reads the same through loaders and filters', () => {
  const read = (target, query, options?) => hydrate(target, new URLSearchParams(query), options);
  expect(read(declare({ counts: 'json' }), 'counts[1041]=2&counts[77]=5')).toEqual({ counts: { 1041: '2', 77: '5' } });
  const options = { filter: (value) => value, before: () => undefined };
  expect(read(Form, 'name=a&lines[7][quantity]=1&lines[7][notes]=x&go=Go&go.x=1', options)).toEqual({
    name: 'a',
    ids: [],
    lines: [{ quantity: 1, notes: ['x'] }],
  });
  expect(read(Form, 'name=a&ids=1,2', { loaders: { ids: (text) => text.split(',') } })).toMatchObject({ ids: [1, 2] });
  expect(read(declare({ n: ['int', { from: 'No. of items' }] }), 'no. of items=3', { keys: 'loose' })).toEqual({
    n: 3,
  });
});

test("toPlain shows a codec's stored form, and no secret through a backing field or a subclass", () => {
  const sealed = codec({
    stored: 'string',
    is: (value) => value instanceof Map,
    load: (text) => new Map([['k', text]]),
    dump: (map) => map.get('k')!,
  });
  class Base {
    _pin;
    @Column(sealed) value;
    @Column('string', { secret: true }) @Transform(({ value }) => value.trim()) token;
    @Column('string', { secret: true }) set pin(value) {
      this._pin = value;
    }
  }
  class Child extends Base {
    @Column('string', { length: 9 }) token = '';
  }
  expect(toPlain(hydrate(Child, { value: 'v', token: 't', pin: 'p' }))).toStrictEqual({ value: 'v' });
});
