import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { knex as connect } from 'knex';
import { Column, Database, Table } from 'rowbound';
import { declare, ID } from '../support/declare';

const opened: any[] = [];
afterEach(() => Promise.all(opened.splice(0).map((knex) => knex.destroy())));

async function open(pool = {}) {
  const knex = connect({ client: 'better-sqlite3', connection: ':memory:', useNullAsDefault: true, pool });
  opened.push(knex);
  await knex.raw('create table items (id integer primary key, n integer)');
  await knex('items').insert({ id: 1, n: 0 });
  const db = new Database(knex);
  const requests = jest.fn();
  knex.client.pool.on('acquireRequest', requests);
  return { knex, db, requests, items: db.repository<any>(declare({ id: ID, n: 'int' }, 'items')) as any };
}

test('a read leaves an idle connection in the pool, unless the pool has a `validate` to ask', async () => {
  const plain = await open();
  expect(await plain.items.findById(1)).toEqual({ id: 1, n: 0 });
  expect(plain.requests).not.toHaveBeenCalled();

  const validate = jest.fn(() => true);
  const supervised = await open({ validate });
  validate.mockClear();
  await supervised.items.findById(1);
  expect(validate).toHaveBeenCalledTimes(1);
});

test('overlapping reads, writes and transactions give what they give through the pool', async () => {
  const actions = {
    read: async ({ items }) => (await items.findById(1)).n,
    write: ({ items }, n) => items.update({ where: { id: 1 }, set: { n } }),
    knex: ({ knex }, n) => knex('items').update({ n }).then(Number),
    undone: ({ knex }) =>
      knex
        .transaction(async (trx) => {
          await trx('items').update({ n: -1 });
          await sleep(0);
          throw new Error('undone');
        })
        .catch(() => 'undone'),
  };
  const run = async (pool, batches) => {
    const database = await open(pool);
    const results: unknown[] = [];
    let n = 0;
    for (const batch of batches)
      results.push(...(await Promise.all(batch.map((name) => actions[name](database, ++n)))));
    return results;
  };
  const batch = fc.array(fc.constantFrom(...Object.keys(actions)), { maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(fc.array(batch, { maxLength: 5 }), async (batches) => {
      const results = await run({}, batches);
      expect(results).not.toContain(-1);
      expect(results).toEqual(await run({ validate: () => true }, batches));
    }),
    { seed: 21, numRuns: 100 },
  );
});

test('a read that begins in the middle of another waits for it', async () => {
  const { db, items } = await open();
  const inner: Promise<number>[] = [];
  @Table('items')
  class Curious {
    @Column('int', { primary: true }) id!: number;
    constructor() {
      inner.push(items.count());
    }
  }
  expect(await db.repository(Curious).find()).toHaveLength(1);
  expect(await Promise.all(inner)).toEqual([1]);
});

test('the pool counts a read as use of its connection', async () => {
  const { knex, items } = await open({ min: 0, max: 1, idleTimeoutMillis: 60_000, reapIntervalMillis: 60_000 });
  const now = jest.spyOn(Date, 'now');
  const start = Date.now();
  try {
    for (const minutes of [0.9, 1.8, 2.7]) {
      now.mockReturnValue(start + minutes * 60_000);
      knex.client.pool.check();
      expect(await items.count()).toBe(1);
    }
  } finally {
    now.mockRestore();
  }
});

test('a read is refused once knex is being destroyed', async () => {
  const { knex, items } = await open();
  knex.client.logger.warn = () => {};
  await knex.destroy();
  await expect(items.count()).rejects.toMatchObject({ code: 'CONNECTION_FAILED' });
});
