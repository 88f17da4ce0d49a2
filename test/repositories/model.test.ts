import fc from 'fast-check';
import * as rowbound from 'rowbound';
import { pluck, range } from '../support/blog';
import { onEachDatabase } from '../support/databases';
import { declare, ID } from '../support/declare';

// Each arbitrary pairs what Rowbound is given with what that means for plain objects in memory.
type Pair = [given: any, holds: (value: any) => boolean];

const { and, between, contains, endsWith, every, gt, gte, isIn, lt, lte, ne, none, not, notIn, or, some, startsWith } =
  rowbound;

const VALUES = {
  n: fc.integer({ min: -2, max: 2 }),
  text: fc.constantFrom('', 'a', 'aa', 'ab', 'b', 'ba'),
  at: fc.constantFrom(0, 1, 1000, 86_400_000).map((ms) => new Date(1e12 + ms)),
  price: fc.constantFrom('-1.50', '0.00', '9.99', '10.00'),
  flag: fc.boolean(),
};
const PROPERTIES = Object.keys(VALUES);
const orNull = (values) => fc.option(values, { freq: 4 });
const rank = (property, value) => (value === null || property === 'text' ? value : Number(value));

const ROWS = fc
  .sample(fc.record(Object.fromEntries(PROPERTIES.map((property) => [property, orNull(VALUES[property])]))), {
    seed: 3,
    numRuns: 60,
  })
  .map((row, at) => ({ ...row, id: at + 1, parentId: at % 3 === 0 ? null : ((at * at) % 17) + 1 }));
const childrenOf = (row) => ROWS.filter(({ parentId }) => parentId === row.id);

function testOf(property): fc.Arbitrary<Pair> {
  const value: fc.Arbitrary<any> = VALUES[property];
  const r = (of) => rank(property, of);
  const comparisons: [any, (a, b) => boolean][] = [
    [gt, (a, b) => a > b],
    [gte, (a, b) => a >= b],
    [lt, (a, b) => a < b],
    [lte, (a, b) => a <= b],
  ];
  const texts: [any, string][] = [
    [contains, 'includes'],
    [startsWith, 'startsWith'],
    [endsWith, 'endsWith'],
  ];
  return fc.oneof(
    orNull(value).map((v): Pair => [v, (x) => r(x) === r(v)]),
    orNull(value).map((v): Pair => [ne(v), (x) => r(x) !== r(v)]),
    fc
      .tuple(fc.constantFrom(...comparisons), value)
      .map(([[operator, holds], v]): Pair => [operator(v), (x) => x !== null && holds(r(x), r(v))]),
    fc.tuple(value, value).map(([a, b]): Pair => [between(a, b), (x) => x !== null && r(x) >= r(a) && r(x) <= r(b)]),
    fc
      .tuple(fc.array(orNull(value), { maxLength: 5 }), fc.boolean())
      .map(([list, within]): Pair => [(within ? isIn : notIn)(list), (x) => list.map(r).includes(r(x)) === within]),
    ...(property === 'text'
      ? [
          fc
            .tuple(fc.constantFrom(...texts), value)
            .map(([[operator, method], v]): Pair => [operator(v), (x) => x !== null && x[method](v)]),
        ]
      : []),
  );
}

const { filter } = fc.letrec<{ filter: Pair }>((tie) => ({
  filter: fc.oneof(
    { maxDepth: 3 },
    {
      weight: 4,
      arbitrary: fc
        .constantFrom(...PROPERTIES)
        .chain((property) =>
          testOf(property).map(([test, holds]): Pair => [{ [property]: test }, (row) => holds(row[property])]),
        ),
    },
    fc
      .array(tie('filter'), { maxLength: 3 })
      .map((parts): Pair => [and(...pluck('0', parts)), (row) => parts.every(([, holds]) => holds(row))]),
    fc
      .array(tie('filter'), { maxLength: 3 })
      .map((parts): Pair => [or(...pluck('0', parts)), (row) => parts.some(([, holds]) => holds(row))]),
    tie('filter').map(([given, holds]): Pair => [not(given), (row) => !holds(row)]),
    tie('filter').chain(([given, holds]) =>
      fc.constantFrom<Pair>(
        [{ children: some(given) }, (row) => childrenOf(row).some(holds)],
        [{ children: none(given) }, (row) => !childrenOf(row).some(holds)],
        [{ children: every(given) }, (row) => childrenOf(row).every(holds)],
      ),
    ),
  ),
}));

const order = fc.uniqueArray(
  fc.tuple(fc.constantFrom(...PROPERTIES), fc.constantFrom('asc', 'desc'), fc.constantFrom('first', 'last', undefined)),
  { maxLength: 3, selector: ([property]) => property },
);

function sorted(rows, terms) {
  return rows.toSorted((a, b) => {
    for (const [property, direction, nulls = direction === 'asc' ? 'last' : 'first'] of [
      ...terms,
      ['id', terms.at(-1)?.[1] ?? 'asc'],
    ]) {
      const [x, y] = [rank(property, a[property]), rank(property, b[property])];
      if (x === y) continue;
      if (x === null || y === null) return (x === null) === (nulls === 'first') ? -1 : 1;
      return x < y === (direction === 'asc') ? -1 : 1;
    }
    return 0;
  });
}

onEachDatabase('a plain in-memory model', (t) => {
  const nullable = true;
  const Item = declare(
    {
      id: ID,
      parentId: ['int', { nullable }],
      n: ['int', { nullable }],
      text: ['string', { nullable }],
      at: ['datetime', { nullable }],
      price: ['decimal', { nullable, scale: 2 }],
      flag: ['boolean', { nullable }],
    },
    'items',
  );
  rowbound.HasMany(() => Item, 'parentId')(Item.prototype, 'children');

  test('agrees on random filters, orders, windows and pages', async () => {
    await t.knex.schema.createTable('items', (table) => {
      table.integer('id').primary();
      table.integer('parentId');
      table.integer('n').index();
      table.string('text');
      table.datetime('at', { precision: 3 });
      table.decimal('price', 8, 2);
      table.boolean('flag');
    });
    const items: any = t.db.repository(Item);
    await items.insertMany(ROWS);
    const sizes = new Set();
    await fc.assert(
      fc.asyncProperty(
        filter,
        order,
        fc.integer({ min: 3, max: 25 }),
        fc.nat(5),
        async ([where, holds], terms, limit, offset) => {
          const orderBy = terms.map(([property, direction, nulls]) => ({ [property]: { direction, nulls } }));
          const expected = sorted(ROWS.filter(holds), terms);
          sizes.add(expected.length);
          expect(await items.count({ where })).toBe(expected.length);
          expect(await items.find({ where, orderBy, limit, offset })).toEqual(expected.slice(offset, offset + limit));

          let after = null;
          for (const at of range(Math.max(1, Math.ceil(expected.length / limit)))) {
            const page = await items.findPage({ where, orderBy, limit, after });
            expect(page.items).toEqual(expected.slice(at * limit, (at + 1) * limit));
            after = page.next;
          }
          expect(after).toBeNull();

          const parents = await items.find({
            orderBy: { id: 'asc' },
            limit: 17,
            with: { children: { where, orderBy, limit: 2 } },
          });
          expect(pluck('children', parents)).toEqual(
            ROWS.slice(0, 17).map((row) => sorted(childrenOf(row).filter(holds), terms).slice(0, 2)),
          );
        },
      ),
      { seed: 11, numRuns: 250 },
    );
    expect(sizes.size).toBeGreaterThan(20);
  });
});
