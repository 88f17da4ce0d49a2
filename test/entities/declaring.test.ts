import {
  arrayOf,
  BelongsTo,
  codec,
  Column,
  DeclarationError,
  enumOf,
  HasMany,
  hydrate,
  Hydration,
  instanceOf,
  ManyToMany,
  metadata,
  Table,
} from 'rowbound';
import { z } from 'zod';
import { entityOf } from '../../src/entities/registry';
import { declare, ID } from '../support/declare';

const names = (target) => entityOf(target).columns.map(({ property, name }) => `${property}:${name}`);

test('a column is named by `from`, else by the naming rule, else by its property', () => {
  const columns = { userID: 'int', parseHTMLText: 'string', line2Total: 'int', own: ['int', { from: 'Own' }] };
  expect(names(declare(columns))).toEqual([
    'userID:userID',
    'parseHTMLText:parseHTMLText',
    'line2Total:line2Total',
    'own:Own',
  ]);
  expect(names(declare(columns, 't', { naming: 'snake_case' }))).toEqual([
    'userID:user_id',
    'parseHTMLText:parse_html_text',
    'line2Total:line2_total',
    'own:Own',
  ]);
  expect(names(declare({ a: 'int' }, 't', { naming: (property) => `x_${property}` }))).toEqual(['a:x_a']);
});

test('a subclass inherits and overrides, and leaves its parent alone', () => {
  @Table('animals', { naming: 'snake_case' })
  class Animal {
    @Column('int') legCount;
    @Column('string', { default: 'animal' }) kind;
  }
  @Table('dogs')
  class Dog extends Animal {
    @Column('string', { default: 'dog', from: 'sort' }) kind = '';
    @Column('boolean') goodBoy;
  }
  class Puppy extends Dog {}
  expect(names(Puppy)).toEqual(['legCount:leg_count', 'kind:sort', 'goodBoy:good_boy']);
  expect(names(Animal)).toEqual(['legCount:leg_count', 'kind:kind']);
  expect(entityOf(Puppy).table?.name).toBe('dogs');
  expect(hydrate(Puppy, { leg_count: 4, good_boy: true })).toStrictEqual(
    Object.assign(new Puppy(), { legCount: 4, kind: 'dog', goodBoy: true }),
  );
});

test('a TypeScript enum contributes its values, not its reverse mapping', () => {
  enum Mixed {
    A,
    B = 5,
    C = 'c',
    D = 'A',
  }
  expect(entityOf(declare({ value: enumOf(Mixed) })).columns[0].type).toEqual({
    kind: 'enum',
    values: [0, 5, 'c', 'A'],
  });
});

test.each([
  [{ a: ['int', { from: 'x' }], b: ['int', { from: 'x' }] }, /Subject\.b: the column "x" already belongs to "a"/],
  [{ a: ['int', { default: '1' }] }, /Subject\.a: the default, "1", does not fit the type 'int'/],
  [{ a: ['int', { default: null }] }, /Subject\.a: the default, null/],
  [{ a: ['date', { default: '2023-02-30' }] }, /Subject\.a: the default/],
  [{ a: ['decimal', { scale: 1, default: '1.25' }] }, /Subject\.a: the default/],
  [{ a: ['decimal', { precision: 3, scale: 2, default: '10.00' }] }, /Subject\.a: the default/],
  [{ a: ['json', { default: { at: new Date() } }] }, /Subject\.a: the default/],
  [{ a: [enumOf(['x']), { default: 'y' }] }, /Subject\.a: the default/],
  [{ a: [arrayOf('int'), { default: [1, 'x'] }] }, /Subject\.a: the default/],
  [{ a: [z.number(), { default: 'x' }] }, /Subject\.a: the default/],
  [{ a: [instanceOf(() => Set), { default: new Set() }] }, /Subject\.a: every instance would share/],
  [{ a: 'strnig' }, /Subject\.a: there is no type "strnig". Did you mean "string"/],
  [{ a: ['int', { nulable: true }] }, /Subject\.a: there is no option "nulable". Did you mean "nullable"/],
  [{ a: ['int', { from: '' }] }, /Subject\.a: the option `from` cannot be ""/],
  [{ a: ['int', { primary: true, nullable: true }] }, /Subject\.a: a primary key cannot be nullable/],
  [{ a: ['int', { scale: 2 }] }, /Subject\.a: only a 'decimal'/],
  [{ a: ['datetime', { role: 'deletedAt' }] }, /Subject\.a: .*needs `nullable: true`/],
  [
    { a: ['int', { role: 'version' }], b: ['int', { role: 'version' }] },
    /Subject\.b: the role 'version' already belongs/,
  ],
  [{ a: enumOf([]) }, /Subject\.a: enumOf needs at least one/],
  [{ a: Date }, /Subject\.a: name a class through a function, as in `\(\) => Date`/],
  [{ a: () => undefined }, /Subject\.a: its function returned undefined/],
  [{ a: codec({ stored: 'string' } as any) }, /Subject\.a: a codec needs/],
  [{ a: undefined }, /Subject\.a: its type cannot be inferred. Give an explicit type/],
])('a wrong column fails when it is resolved, naming class and property: %#', (columns, message) => {
  const Subject = declare(columns);
  expect(() => metadata.resolve(Subject)).toThrow(DeclarationError);
  expect(() => metadata.resolve(Subject)).toThrow(message);
});

test.each([
  [
    (Other) => BelongsTo(() => Other, 'ohterId'),
    /Subject\.link: Subject has no column property "ohterId". Did you mean "otherId"/,
  ],
  [(Other) => BelongsTo(() => Other, ['id', 'otherId']), /differ in length/],
  [(Other) => HasMany(() => Other, 'nope'), /no column property "nope"/],
  [(Other) => HasMany(Other, 'id'), /name a class through a function/],
  [() => HasMany(() => declare({ id: 'int' }), 'id'), /has no table/],
  [(Other) => ManyToMany(() => Other, { through: 'links', from: ['a', 'b'], to: 'c' }), /one column for each/],
])('a wrong relation fails when it is resolved: %#', (relation: any, message) => {
  const Subject = declare({ id: ID, otherId: 'int' }, 'subjects');
  relation(declare({ id: ID }, 'others'))(Subject.prototype, 'link');
  expect(() => metadata.resolve(Subject)).toThrow(message);
});

test('decorators that cannot work are refused', () => {
  const Subject = declare({ a: 'int' });
  expect(() => Column('int')(Subject, 'b')).toThrow(/pass the prototype/);
  expect(() => Column('int')(Subject.prototype, '__proto__')).toThrow(DeclarationError);
  expect(() => Column(Subject.prototype, 'b' as any)).toThrow(/must be called first/);
  metadata.resolve({ Subject });
  expect(() => Column('int')(Subject.prototype, 'late')).toThrow(/after its first use/);

  const Twice = declare({ a: 'int' });
  Column('string')(Twice.prototype, 'a');
  expect(() => metadata.resolve(Twice)).toThrow(/Subject\.a: it is annotated twice/);

  const Policy = declare({ a: 'int' });
  Hydration({ unknown: 'rejcet' as any })(Policy);
  expect(() => metadata.resolve(Policy)).toThrow(/Subject: the option `unknown` cannot be "rejcet"/);
  expect(() => metadata.resolve(declare({ a: 'int' }, 't', { indexes: [{ on: ['b'] }] }))).toThrow(
    /no column property "b"/,
  );
});

test('a type is inferred from what the compiler emitted, and never guessed', () => {
  const emitted = (type) => {
    const Subject = declare({ a: undefined });
    Reflect.defineMetadata('design:type', type, Subject.prototype, 'a');
    return entityOf(Subject).columns[0].type.kind;
  };
  expect([Number, String, Boolean, BigInt, Date, Buffer, URL].map(emitted)).toEqual([
    'float',
    'string',
    'boolean',
    'bigint',
    'datetime',
    'bytes',
    'class',
  ]);
  expect([{ A: 'a' }, { A: 0, 0: 'A' }].map(emitted)).toEqual(['string', 'float']);
  for (const vague of [Object, Array, { A: 'a', B: 1 }]) expect(() => emitted(vague)).toThrow(/explicit type/);
});
