const assert = require('node:assert');
const { withDatabase } = require('../data/database');
const { newTracks } = require('../data/generate');
const { race } = require('../measure/rounds');
const { faster, judge, PEERS } = require('../measure/targets');
const { withContenders } = require('../peers');
const { assertSameRows, track } = require('./canonical');

/** One that takes longer than this is timed in every third round only. */
const SLOW_MS = 2000;

module.exports = ({ kind, smoke }) =>
  withDatabase(kind, {}, (database) =>
    withContenders(database, async (all) => {
      const rows = newTracks(smoke ? 1200 : 100_000);
      const expected = rows.map((row, at) => ({ id: at + 1, ...row }));
      const reset = async () => {
        await database.knex('tracks').truncate();
        await database.knex('sqlite_sequence').delete();
        globalThis.gc();
      };
      const contenders = [];
      for (const { name, role, insert } of all.filter((contender) => contender.insert)) {
        await reset();
        const started = performance.now();
        const stored = await insert(rows);
        const every = performance.now() - started > SLOW_MS ? 3 : 1;
        assertSameRows(name, stored.map(track), expected);
        assert.deepStrictEqual(await database.knex('tracks').count({ count: '*' }), [{ count: rows.length }]);
        contenders.push({ name, role, every, run: () => insert(rows) });
      }
      return judge(await race(contenders, { rounds: smoke ? 1 : 11, reset }), [faster(2, PEERS)]);
    }),
  );
