const { chinook } = require('../data/chinook');
const { withDatabase } = require('../data/database');
const { race } = require('../measure/rounds');
const { faster, judge, named, PEERS, UNPREPARED } = require('../measure/targets');
const { withContenders } = require('../peers');
const { toDate, toMoney } = require('../peers/by-hand');
const { artist, assertSameRows, catalogue, invoice, sortedById, track } = require('./canonical');

const byName = (a, b) => Buffer.compare(Buffer.from(a.name), Buffer.from(b.name)) || a.id - b.id;

/** `args` gives the arguments of each turn, and `form` makes a result comparable with what is `expected`. */
const READS = {
  tracks: {
    form: (rows, { toObject = (row) => row }) => sortedById(rows.map(toObject), track),
    expected: (data) => data.tracks,
    sqlite: [faster(3, PEERS), faster(1, named('Driver, .raw().all()')), faster(2, named('knex'))],
    server: [faster(1, PEERS)],
  },
  byId: {
    cycle: 50,
    // The larger libraries take thousands of calls to be fully optimized.
    warmUpMs: 1500,
    args: (turn) => [1 + ((turn * 97) % 3503)],
    form: (row) => [track(row)],
    expected: (data, id) => data.tracks.filter((row) => row.id === id),
    sqlite: [faster(1.5, UNPREPARED), faster(2, named('knex')), faster(1, named('Drizzle, prepared'))],
    server: [faster(1.3, UNPREPARED)],
  },
  page: {
    cycle: 20,
    args: (turn) => [1 + (turn % 4), 100_000 + 3000 * (turn % 20)],
    form: (rows) => rows.map(track),
    expected: (data, genreId, longerThan) =>
      data.tracks
        .filter((row) => row.genreId === genreId && row.milliseconds > longerThan)
        .sort(byName)
        .slice(0, 50),
    sqlite: [faster(1, UNPREPARED)],
  },
  relations: {
    form: (rows) => sortedById(rows, artist),
    expected: catalogue,
    sqlite: [faster(2, PEERS)],
    server: [faster(1, PEERS)],
  },
  invoices: {
    form: (rows) => sortedById(rows, invoice),
    expected: (data) =>
      data.invoices.map((row) => ({ ...row, issuedAt: toDate(row.issuedAt), total: toMoney(row.total) })),
    sqlite: [faster(1, PEERS)],
  },
};

module.exports = ({ kind, variant, smoke }) => {
  const { cycle = 1, warmUpMs, args = () => [], form, expected, sqlite, server } = READS[variant];
  const data = chinook();
  return withDatabase(kind, data, (database) =>
    withContenders(database, async (all) => {
      const contenders = all
        .filter((contender) => contender[variant])
        .map((contender) => ({ ...contender, run: (turn) => contender[variant](...args(turn)) }));
      for (let turn = 0; turn < cycle; turn++) {
        const rows = expected(data, ...args(turn));
        for (const contender of contenders)
          assertSameRows(contender.name, form(await contender.run(turn), contender), rows);
      }
      return judge(
        await race(contenders, { rounds: smoke ? 1 : 45, cycle, warmUpMs }),
        kind === 'sqlite' ? sqlite : server,
      );
    }),
  );
};
