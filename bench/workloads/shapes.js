// Caches are bounded: after half of the shapes, the other half should add nothing.
const assert = require('node:assert');
const { createHash } = require('node:crypto');
const { setImmediate: nextTurn } = require('node:timers/promises');
const { knex: connect } = require('knex');
const { Database, gt, gte, lt, lte, ne } = require('rowbound');
const { knexConfig, withDatabase } = require('../data/database');
const { generate } = require('../data/generate');
const { TRACK_COLUMNS } = require('../data/schema');
const { Track } = require('../peers/rowbound');

const FILTERED = ['albumId', 'mediaTypeId', 'genreId', 'milliseconds'];
const OPERATORS = [gt, gte, lt, lte, ne];
const SELECTS = 2 ** (TRACK_COLUMNS.length - 1);

/** The digits of `n` choose the columns, and an operator for each filter. */
function shape(n) {
  const select = TRACK_COLUMNS.filter((_, at) => at === 0 || (n >> (at - 1)) & 1);
  const digit = (at) => Math.floor(n / SELECTS / OPERATORS.length ** at) % OPERATORS.length;
  return { select, where: Object.fromEntries(FILTERED.map((column, at) => [column, OPERATORS[digit(at)](2)])) };
}

/** The statements that the server holds for the connection. SQLite's are in this process, and show in its RSS. */
const STATEMENTS = {
  postgres: async (knex) => Number((await knex('pg_prepared_statements').count({ count: '*' }))[0].count),
  async mysql(knex) {
    const status = async (name) => Number((await knex.raw('show session status like ?', [name]))[0][0].Value);
    return (await status('Com_stmt_prepare')) - (await status('Com_stmt_close'));
  },
};

async function usage(kind, knex) {
  globalThis.gc();
  await nextTurn();
  const { heapUsed, rss } = process.memoryUsage();
  return { heap: heapUsed / 2 ** 20, rss: rss / 2 ** 20, statements: await STATEMENTS[kind]?.(knex) };
}

module.exports = ({ kind, smoke }) =>
  withDatabase(kind, generate(10), async (database) => {
    const count = smoke ? 1000 : 100_000;
    // One connection, so that the server can be asked about it.
    const knex = connect({ ...knexConfig(database), pool: { min: 1, max: 1 } });
    const tracks = new Database(knex).repository(Track);
    const digests = new BigUint64Array(count);
    const marks = [];
    try {
      for (let n = 0; n < count; n++) {
        knex.once('query', ({ sql }) => (digests[n] = createHash('sha1').update(sql).digest().readBigUInt64LE()));
        await tracks.find(shape(n));
        // As between a service's requests. A driver may free statements only then.
        if (n % 100 === 0) await nextTurn();
        if ((n + 1) % (count / 2) === 0) marks.push(await usage(kind, knex));
      }
    } finally {
      await knex.destroy();
    }
    assert.strictEqual(new Set(digests).size, count, 'Some shapes had the same SQL.');

    const [half, end] = marks;
    const levelsOff = (what, key, growth, unit) => ({
      goal: `${what} from halfway to the end: ${growth ? `at most ${growth}% more` : 'no more'}`,
      measured: `${Math.round(half[key])} → ${Math.round(end[key])}${unit}`,
      met: end[key] <= half[key] * (1 + growth / 100),
    });
    const outside =
      kind === 'sqlite' ? levelsOff('RSS', 'rss', 10, ' MB') : levelsOff('Statements', 'statements', 0, '');
    return { targets: [levelsOff('Heap', 'heap', 10, ' MB'), outside] };
  });
