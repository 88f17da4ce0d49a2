import fc from 'fast-check';
import { Database, gt } from 'rowbound';
import { onEachDatabase } from '../support/databases';
import { declare, ID } from '../support/declare';

/** Each column's SQL type, its declaration and its values. */
const COLUMNS = {
  big: ['bigint', 'bigint', fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })],
  price: ['decimal(30, 2)', 'decimal', fc.bigInt({ min: -(10n ** 25n), max: 10n ** 25n }).map((n) => `${n}.25`)],
  single: ['float', 'float', fc.integer({ min: -999, max: 999 }).map((n) => n / 10)],
  at: [
    'datetime(3)',
    'datetime',
    fc.date({ min: new Date('1000-01-01'), max: new Date('9999-01-01'), noInvalidDate: true }),
  ],
  words: ['text', 'string', fc.string({ unit: 'grapheme' })],
  data: ['json', 'json', fc.constantFrom('text', '1', [1], { a: null })],
  flag: ['boolean', 'boolean', fc.boolean()],
  bytes: ['blob', 'bytes', fc.uint8Array().map((bytes) => Buffer.from(bytes))],
} as const;
const mapColumns = (map) => Object.fromEntries(Object.entries(COLUMNS).map(([name, column]) => [name, map(column)]));
const Sample = declare({ id: ID, ...mapColumns(([, type]) => [type, { nullable: true }]) }, 'samples');

const SETTINGS = [
  {},
  { decimalNumbers: true, timezone: '+05:00', namedPlaceholders: true },
  { nestTables: true, supportBigNumbers: true, bigNumberStrings: true },
  { typeCast: () => 'overridden' },
  { typeCast: false, disableEval: true },
];

onEachDatabase(
  'the quick select',
  (t) => {
    beforeAll(() =>
      t.knex.raw(
        `create table samples (id int primary key auto_increment, ${Object.entries(COLUMNS).map(([name, [sql]]) => `${name} ${sql}`)})`,
      ),
    );
    beforeEach(() => t.knex('samples').del());

    async function open(settings = {}) {
      const knex = t.connect({ connection: { uri: t.url, ...settings } as any, pool: { min: 1, max: 1 } });
      const connection = await knex.client.acquireConnection();
      await knex.client.releaseConnection(connection);
      const [quick, plain] = [true, false].map((prepare) => new Database(knex, { prepare }).repository(Sample) as any);
      return { knex, connection, quick, plain };
    }

    test.each(SETTINGS)('reads what the plain path reads, and changes no setting of %j', async (settings) => {
      const { knex, connection, quick, plain } = await open(settings);
      const own = () => knex.raw("select 1.5 as a, cast('2020-01-01' as datetime) as b").then(([rows]) => rows);
      const before = await own();
      const execute = jest.spyOn(connection, 'execute');
      const rows = fc.array(fc.record(mapColumns(([, , values]) => fc.option(values))), { maxLength: 4 });
      await fc.assert(
        fc.asyncProperty(rows, fc.subarray(Object.keys(COLUMNS), { minLength: 1 }), async (values, select) => {
          await knex('samples').del();
          await plain.insertMany(values);
          const options = { select, where: { id: gt(0) }, orderBy: { id: 'asc' } };
          execute.mockClear();
          const found = await quick.find(options);
          expect(found).toStrictEqual(await plain.find(options));
          expect(found).toEqual(values.map((row) => Object.fromEntries(select.map((name) => [name, row[name]]))));
          expect(execute.mock.calls.map(([sql]) => typeof sql)).toEqual(['string', 'object']);
        }),
        { seed: 22, numRuns: 40 },
      );
      expect(await own()).toEqual(before);
    });

    test.each(['options', '_currentRows'])('gives way for good to a driver that keeps no `%s`', async (member) => {
      const { connection, quick, plain } = await open();
      const stored = await plain.insertMany([{ big: 2n ** 62n }, { single: 0.1 }]);
      const original = connection.execute.bind(connection);
      // The member is out of sight while the listeners of 'fields' run.
      const execute = jest.spyOn(connection, 'execute').mockImplementation((...args) => {
        const command = original(...args);
        const emit = command.emit.bind(command);
        command.emit = (event, ...rest) => {
          if (event !== 'fields') return emit(event, ...rest);
          const kept = command[member];
          command[member] = undefined;
          emit(event, ...rest);
          command[member] = kept;
        };
        return command;
      });
      for (let round = 0; round < 2; round++) expect(await quick.find({ orderBy: { id: 'asc' } })).toEqual(stored);
      expect(execute.mock.calls.map(([sql]) => typeof sql)).toEqual(['string', 'object', 'object']);
    });
  },
  { only: ['mysql'] },
);
