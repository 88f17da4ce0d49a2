// A peer is a function from a database to its contenders. A contender has a name, a role, `close`, and those of these
// that it can do: tracks(), byId(id), page(genreId, longerThan), relations(), invoices(), insert(rows).
const PEERS = [
  'rowbound',
  'driver',
  'knex',
  'class-transformer',
  'kysely',
  'drizzle',
  'objection',
  'typeorm',
  'mikro-orm',
];

exports.withContenders = async (database, work) => {
  const contenders = [];
  try {
    for (const peer of PEERS) contenders.push(...(await require(`./${peer}`)(database)));
    return await work(contenders);
  } finally {
    for (const contender of contenders) await contender.close?.();
  }
};
