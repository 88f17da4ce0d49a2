import fc from 'fast-check';
import { range } from '../support/blog';
import { onEachDatabase } from '../support/databases';
import { declare, failureOf, ID } from '../support/declare';

const table = (key, ending = '') => `create table t (id ${key}, n integer, text text default 7) ${ending}`;
const RANDOM = 'primary key default (abs(random() >> 12))';

const TABLES = [
  [table('integer primary key')],
  [table('integer primary key autoincrement'), 'insert into t (id) values (90000)', 'delete from t'],
  [table('integer primary key'), 'insert into t (id) values (-5)'],
  [table(`int ${RANDOM}`)],
  [table(`integer ${RANDOM}`, 'without rowid')],
  [
    table('integer primary key'),
    'create trigger echo after insert on t when new.n >= 0 begin insert into t (n) values (-1); end',
  ],
];

onEachDatabase(
  'a bulk insert',
  (t) => {
    const Row = declare({ id: ID, n: 'int', text: ['string', { generated: true }] }, 't');

    test('returns what the table then holds, in input order, by either way of reading it', async () => {
      const ways = new Set<boolean>();
      await fc.assert(
        fc.asyncProperty(
          fc.constantFrom(...TABLES),
          fc.integer({ min: 400, max: 2200 }),
          fc.integer({ min: 1, max: 700 }),
          fc.boolean(),
          async (ddl, count, gap, hasKeys) => {
            for (const sql of ['drop table if exists t', ...ddl]) await t.knex.raw(sql);
            const list = range(count).map((n) => ({
              n,
              text: n % gap ? undefined : `t${n}`,
              id: hasKeys ? 1e6 - n * 1e4 - 7 : undefined,
            }));
            let stored;
            const sent = await t.statements(async () => (stored = await t.db.repository<any>(Row).insertMany(list)));
            ways.add(sent.some((sql) => sql.includes(' returning ')));
            expect(JSON.stringify(stored)).toBe(JSON.stringify(await t.knex('t').where('n', '>=', 0).orderBy('n')));
          },
        ),
        { seed: 5, numRuns: 40 },
      );
      expect(ways.size).toBe(2);
    });

    test.each([
      ['unique', 'UNIQUE_VIOLATION'],
      ['check (n < 700 or id < 750)', 'CHECK_VIOLATION'],
      ['unique on conflict ignore', 'ROW_NOT_STORED'],
    ])('that breaks `%s` midway leaves no row, also in a transaction that goes on', async (rule, code) => {
      await t.knex.raw('drop table if exists t');
      await t.knex.raw(`create table t (id integer primary key, n integer ${rule}, text text default 7)`);
      const rows = t.db.repository<any>(Row);
      const list = range(800).map((n) => ({ n: Math.min(n, 770) }));
      expect(await failureOf(rows.insertMany(list))).toMatchObject({ code });
      await t.db.transaction(async () => {
        await rows.insert({ n: -1 });
        expect(await failureOf(rows.insertMany(list))).toMatchObject({ code });
      });
      expect(await t.knex('t').pluck('n')).toEqual([-1]);
    });
  },
  { only: ['sqlite'] },
);
