// The process whose heap is capped.
const { knex: connect } = require('knex');
const { Database } = require('rowbound');
const { knexConfig } = require('../data/database');
const { Track } = require('../peers/rowbound');

async function main() {
  const knex = connect(knexConfig(JSON.parse(process.argv[2])));
  const seen = { count: 0, total: 0, heap: 0, rss: 0 };
  const started = performance.now();
  for await (const track of new Database(knex).repository(Track).stream()) {
    seen.total += track.milliseconds;
    if (seen.count++ % 10_000 > 0) continue;
    const { heapUsed, rss } = process.memoryUsage();
    seen.heap = Math.max(seen.heap, heapUsed);
    seen.rss = Math.max(seen.rss, rss);
  }
  process.send({ ...seen, ms: performance.now() - started });
  await knex.destroy();
}

main();
