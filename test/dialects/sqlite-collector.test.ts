import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { plainRunner, sqliteDriver } from '../../src/dialects/sqlite/driver';

const value = fc.oneof(
  fc.constant(null),
  fc.bigInt({ min: -3n, max: 3n }),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  fc.double({ noNaN: true }),
  fc.string({ unit: 'grapheme', maxLength: 3 }),
  fc.uint8Array({ maxLength: 3 }).map((bytes) => Buffer.from(bytes)),
);
const rows = fc.array(fc.tuple(value, value, value), { minLength: 1, maxLength: 30 });

function database() {
  const connection: any = new Sqlite(':memory:');
  connection.exec('create table t (id integer primary key, a, b integer, c text); create index by_b on t (b)');
  return connection;
}

const insert = (count) => `insert into t (a, b, c) values ${Array(count).fill('(?, ?, ?)')} returning id, a, b, c`;

test('the fast path reads what the plain path reads, in the same order', () => {
  const terms = fc
    .subarray(['a desc', 'b', 'c desc nulls first', 'b desc'])
    .map((chosen) => [...chosen, 'id desc'].join(', '));
  const windows = fc.constantFrom('', 'limit 1', 'limit 5 offset 2', 'limit -1 offset 1');
  const filters = fc.constantFrom('1', 'b > 0', 'a is not null', "id in (select value from json_each('[5,1,3]'))");
  fc.assert(
    fc.property(
      rows,
      fc.subarray(['id', 'a', 'b', 'c', 'a'], { minLength: 1 }),
      filters,
      terms,
      windows,
      (data, columns, filter, order, window) => {
        const connection = database();
        plainRunner(connection, insert(data.length))(data.flat());
        const sql = `select ${columns} from t where ${filter} order by ${order} ${window}`;
        const statement = { sql, method: 'select', reusable: true, single: window === 'limit 1' } as const;
        for (let round = 0; round < 2; round++)
          expect(sqliteDriver.run(connection, statement, [], true)).toEqual(plainRunner(connection, sql)([]));
        connection.close();
      },
    ),
    { seed: 7, numRuns: 400 },
  );
});

test('the fast path returns inserted rows as the plain path reads them, in the order of their values', () => {
  fc.assert(
    fc.property(rows, (data) => {
      const connection = database();
      const statement = {
        sql: insert(data.length),
        method: 'insert',
        reusable: true,
        returning: 'id, a, b, c',
      } as const;
      expect(sqliteDriver.run(connection, statement, data.flat(), true)).toEqual(
        plainRunner(connection, 'select * from t order by id')([]),
      );
      connection.close();
    }),
    { seed: 8, numRuns: 200 },
  );
});

test('a row wider than a function can take is still read', () => {
  const sql = `select ${Array.from({ length: 1200 }, (_, at) => at)}`;
  const { rows: found }: any = sqliteDriver.run(database(), { sql, method: 'select', reusable: false }, [], true);
  expect(found[0]).toHaveLength(1200);
});
