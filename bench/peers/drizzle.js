const { and, eq, gt, inArray, sql } = require('drizzle-orm');
const { chunks, stitch } = require('./by-hand');
const schemaFor = require('./drizzle-schema');

const CONNECT = {
  sqlite: (url, schema) => require('drizzle-orm/better-sqlite3').drizzle(url, { schema }),
  postgres: (url, schema) => require('drizzle-orm/node-postgres').drizzle(url, { schema }),
  mysql: (url, schema) => require('drizzle-orm/mysql2').drizzle(url, { schema, mode: 'default' }),
};

module.exports = ({ kind, url }) => {
  const schema = schemaFor(kind === 'postgres' ? 'pg' : kind);
  const { artists, albums, tracks, invoices } = schema;
  const db = CONNECT[kind](url, schema);
  const from = (table) => db.select().from(table);
  const first =
    kind === 'sqlite'
      ? (query, values) => query.get(values)
      : async (query, values) => (await query.execute(values))[0];
  const all = kind === 'sqlite' ? (query, values) => query.all(values) : (query, values) => query.execute(values);

  const byId = (id) => from(tracks).where(eq(tracks.id, id));
  const page = (genreId, longerThan) =>
    from(tracks)
      .where(and(eq(tracks.genreId, genreId), gt(tracks.milliseconds, longerThan)))
      .orderBy(tracks.name, tracks.id)
      .limit(50);
  const nested = () => db.query.artists.findMany({ with: { albums: { with: { tracks: true } } } });
  const stitched = () =>
    stitch(
      () => from(artists),
      (ids) => from(albums).where(inArray(albums.artistId, ids)),
      (ids) => from(tracks).where(inArray(tracks.albumId, ids)),
    );
  // MariaDB has no lateral joins, which Drizzle's relational queries need.
  const canNest = kind !== 'mysql';

  const prepared = {
    tracks: from(tracks).prepare('tracks'),
    byId: byId(sql.placeholder('id')).prepare('byId'),
    page: page(sql.placeholder('genreId'), sql.placeholder('longerThan')).prepare('page'),
    relations: nested().prepare('relations'),
    invoices: from(invoices).prepare('invoices'),
  };
  return [
    {
      name: 'Drizzle',
      role: 'peer',
      tracks: () => all(from(tracks)),
      byId: (id) => first(byId(id)),
      page: (genreId, longerThan) => all(page(genreId, longerThan)),
      relations: canNest ? nested : stitched,
      invoices: () => all(from(invoices)),
      insert: (rows) =>
        db.transaction((tx) => chunks(rows).flatMap((chunk) => tx.insert(tracks).values(chunk).returning().all())),
      close: () => (kind === 'sqlite' ? db.$client.close() : db.$client.end()),
    },
    {
      name: 'Drizzle, prepared',
      role: 'prepared peer',
      tracks: () => all(prepared.tracks),
      byId: (id) => first(prepared.byId, { id }),
      page: (genreId, longerThan) => all(prepared.page, { genreId, longerThan }),
      relations: canNest ? () => all(prepared.relations) : undefined,
      invoices: () => all(prepared.invoices),
    },
  ];
};
