const { Kysely, MysqlDialect, PostgresDialect, SqliteDialect } = require('kysely');
const { TRACK_COLUMNS } = require('../data/schema');
const { chunks, stitch } = require('./by-hand');

const DIALECTS = {
  sqlite: (url) => new SqliteDialect({ database: new (require('better-sqlite3'))(url) }),
  postgres: (url) => new PostgresDialect({ pool: new (require('pg').Pool)({ connectionString: url }) }),
  mysql: (url) => new MysqlDialect({ pool: require('mysql2').createPool(url) }),
};

/** Kysely's recipe for relations: one query that nests JSON. */
async function nested(db, kind) {
  const { jsonArrayFrom } = require(`kysely/helpers/${kind}`);
  const tracks = (eb) =>
    jsonArrayFrom(eb.selectFrom('tracks').select(TRACK_COLUMNS).whereRef('tracks.albumId', '=', 'albums.id')).as(
      'tracks',
    );
  const albums = (eb) =>
    jsonArrayFrom(
      eb
        .selectFrom('albums')
        .select(['id', 'title', 'artistId', tracks])
        .whereRef('albums.artistId', '=', 'artists.id'),
    ).as('albums');
  const artists = await db.selectFrom('artists').select(['id', 'name', albums]).execute();
  if (kind === 'sqlite') {
    // Less work than ParseJSONResultsPlugin, which tries every string.
    for (const artist of artists) {
      artist.albums = JSON.parse(artist.albums);
      for (const album of artist.albums) if (typeof album.tracks === 'string') album.tracks = JSON.parse(album.tracks);
    }
  }
  return artists;
}

module.exports = ({ kind, url }) => {
  const db = new Kysely({ dialect: DIALECTS[kind](url) });
  const from = (table) => db.selectFrom(table).selectAll();
  const stitched = () =>
    stitch(
      () => from('artists').execute(),
      (ids) => from('albums').where('artistId', 'in', ids).execute(),
      (ids) => from('tracks').where('albumId', 'in', ids).execute(),
    );
  const contender = {
    name: 'Kysely',
    role: 'peer',
    tracks: () => from('tracks').execute(),
    byId: (id) => from('tracks').where('id', '=', id).executeTakeFirst(),
    page: (genreId, longerThan) =>
      from('tracks')
        .where('genreId', '=', genreId)
        .where('milliseconds', '>', longerThan)
        .orderBy('name')
        .orderBy('id')
        .limit(50)
        .execute(),
    relations: stitched,
    insert: (rows) =>
      db.transaction().execute(async (trx) => {
        const stored = [];
        for (const chunk of chunks(rows))
          stored.push(...(await trx.insertInto('tracks').values(chunk).returningAll().execute()));
        return stored;
      }),
    close: () => db.destroy(),
  };
  // MariaDB has no correlated derived tables, which the recipe needs.
  if (kind === 'mysql') return [contender];
  return [contender, { name: 'Kysely, nested JSON', role: 'peer', relations: () => nested(db, kind) }];
};
