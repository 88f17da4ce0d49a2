// Ten times the rows should take about ten times as long.
const assert = require('node:assert');
const { withDatabase } = require('../data/database');
const { generate, newTracks } = require('../data/generate');
const { race } = require('../measure/rounds');
const { costsAtMost, judge } = require('../measure/targets');
const rowbound = require('../peers/rowbound');
const { artist, assertSameRows, catalogue, sortedById, track } = require('./canonical');

const label = (count) => `${count.toLocaleString('en')} tracks`;

function withRowbound(kind, data, work) {
  return withDatabase(kind, data, (database) => {
    const [contender] = rowbound(database);
    return work(contender, database).finally(contender.close);
  });
}

function relations(kind, count, smoke, cycle = 4) {
  const withCatalogue = (size, work) =>
    withRowbound(kind, generate(size), async ({ relations: run }) => {
      assertSameRows(label(size), sortedById(await run(), artist), catalogue(generate(size)));
      return work({ name: label(size), run });
    });
  return withCatalogue(count, (small) =>
    // Several calls to a sample, so that the small one too pays for collecting its garbage.
    withCatalogue(10 * count, (large) => race([small, large], { rounds: smoke ? 1 : 11, cycle: smoke ? 1 : cycle })),
  );
}

function insert(kind, count, smoke) {
  return withRowbound(kind, {}, async ({ insert }, { knex }) => {
    const reset = () => knex('tracks').truncate();
    const contenders = [];
    for (const rows of [newTracks(count), newTracks(10 * count)]) {
      await reset();
      const stored = (await insert(rows)).map(track);
      assertSameRows(
        label(rows.length),
        stored,
        rows.map((row, at) => ({ ...row, id: stored[at].id })),
      );
      assert.strictEqual(new Set(stored.map(({ id }) => id)).size, rows.length);
      contenders.push({ name: label(rows.length), run: () => insert(rows) });
    }
    return race(contenders, { rounds: smoke ? 1 : 11, reset });
  });
}

/** A result of 10,000 tracks dies in V8's young generation, and one of 100,000 cannot. Here neither size does. */
const largeRelations = (kind, count, smoke) => relations(kind, 5 * count, smoke, 1);

module.exports = async ({ kind, variant, smoke }) =>
  judge(await { relations, largeRelations, insert }[variant](kind, smoke ? 100 : 10_000, smoke), [costsAtMost(12)]);
