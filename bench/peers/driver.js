// The reference: prepared statements on one connection, with no pool and no checks.
const { TRACK_COLUMNS } = require('../data/schema');
const { stitch, toDate, toMoney } = require('./by-hand');

const toArtist = (row) => ({ id: row[0], name: row[1] });
const toAlbum = (row) => ({ id: row[0], title: row[1], artistId: row[2] });
const toTrack = (row) => ({
  id: row[0],
  name: row[1],
  albumId: row[2],
  mediaTypeId: row[3],
  genreId: row[4],
  composer: row[5],
  milliseconds: row[6],
  bytes: row[7],
  unitPrice: row[8],
});
const toInvoice = (row) => ({
  id: row[0],
  customerId: row[1],
  issuedAt: toDate(row[2]),
  address: row[3],
  city: row[4],
  state: row[5],
  country: row[6],
  postalCode: row[7],
  total: toMoney(row[8]),
});

const reference = { name: 'Driver, by hand', role: 'reference' };

function sqlite(url) {
  const db = new (require('better-sqlite3'))(url);
  const prepare = (sql) => db.prepare(sql).raw();
  const tracks = prepare('select * from tracks');
  const byId = prepare('select * from tracks where id = ?');
  const page = prepare('select * from tracks where genreId = ? and milliseconds > ? order by name, id limit 50');
  const artists = prepare('select * from artists');
  const albumsOf = prepare('select * from albums where artistId in (select value from json_each(?))');
  const tracksOf = prepare('select * from tracks where albumId in (select value from json_each(?))');
  const invoices = prepare('select * from invoices');
  const columns = TRACK_COLUMNS.slice(1);
  const insert = prepare(`insert into tracks (${columns}) values (${columns.map(() => '?')}) returning *`);
  return [
    {
      ...reference,
      tracks: () => tracks.all().map(toTrack),
      byId: (id) => toTrack(byId.get(id)),
      page: (genreId, longerThan) => page.all(genreId, longerThan).map(toTrack),
      relations: () =>
        stitch(
          () => artists.all().map(toArtist),
          (ids) => albumsOf.all(JSON.stringify(ids)).map(toAlbum),
          (ids) => tracksOf.all(JSON.stringify(ids)).map(toTrack),
        ),
      invoices: () => invoices.all().map(toInvoice),
      insert: db.transaction((rows) => rows.map((row) => toTrack(insert.get(columns.map((column) => row[column]))))),
      close: () => db.close(),
    },
    { name: 'Driver, .raw().all()', role: 'reference', tracks: () => tracks.all(), toObject: toTrack },
  ];
}

/** `rows(sql, values)` gives arrays, and `rowsIn(table, column, ids)` those whose column is one of the ids. */
function onServer({ rows, rowsIn, placeholder, close }) {
  return [
    {
      ...reference,
      tracks: async () => (await rows('select * from tracks', [])).map(toTrack),
      byId: async (id) => toTrack((await rows(`select * from tracks where id = ${placeholder}`, [id]))[0]),
      relations: () =>
        stitch(
          async () => (await rows('select * from artists', [])).map(toArtist),
          async (ids) => (await rowsIn('albums', 'artistId', ids)).map(toAlbum),
          async (ids) => (await rowsIn('tracks', 'albumId', ids)).map(toTrack),
        ),
      close,
    },
  ];
}

async function postgres(url) {
  const client = new (require('pg').Client)(url);
  await client.connect();
  const rows = async (text, values) => (await client.query({ name: text, text, values, rowMode: 'array' })).rows;
  const rowsIn = (table, column, ids) => rows(`select * from ${table} where "${column}" = any($1)`, [ids]);
  return onServer({ rows, rowsIn, placeholder: '$1', close: () => client.end() });
}

async function mysql(url) {
  const connection = await require('mysql2/promise').createConnection({ uri: url, rowsAsArray: true });
  const rows = async (sql, values) => (await connection.execute(sql, values))[0];
  const rowsIn = (table, column, ids) => rows(`select * from ${table} where ${column} in (${ids.map(() => '?')})`, ids);
  return onServer({ rows, rowsIn, placeholder: '?', close: () => connection.end() });
}

module.exports = ({ kind, url }) => ({ sqlite, postgres, mysql })[kind](url);
