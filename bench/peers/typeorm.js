const { DataSource, EntitySchema, MoreThan } = require('typeorm');
const { chunks, toMoney } = require('./by-hand');

class Artist {}
class Album {}
class Track {}
class Invoice {}

const int = { type: Number };
const text = { type: String };
const schema = (target, tableName, columns, relations) =>
  new EntitySchema({
    name: target.name,
    target,
    tableName,
    columns: { id: { ...int, primary: true, generated: true }, ...columns },
    relations,
  });
const hasMany = (target, inverseSide) => ({ type: 'one-to-many', target, inverseSide });
const belongsTo = (target, name) => ({ type: 'many-to-one', target, joinColumn: { name } });

const entities = [
  schema(Artist, 'artists', { name: text }, { albums: hasMany('Album', 'artist') }),
  schema(
    Album,
    'albums',
    { title: text, artistId: int },
    { artist: belongsTo('Artist', 'artistId'), tracks: hasMany('Track', 'album') },
  ),
  schema(
    Track,
    'tracks',
    {
      name: text,
      albumId: int,
      mediaTypeId: int,
      genreId: int,
      composer: text,
      milliseconds: int,
      bytes: int,
      unitPrice: { type: 'decimal' },
    },
    { album: belongsTo('Album', 'albumId') },
  ),
  schema(Invoice, 'invoices', {
    customerId: int,
    issuedAt: { type: Date },
    address: text,
    city: text,
    state: text,
    country: text,
    postalCode: text,
    total: { type: 'decimal', transformer: { from: toMoney, to: Number } },
  }),
];

module.exports = async ({ kind, url }) => {
  const connection = kind === 'sqlite' ? { type: 'better-sqlite3', database: url } : { type: kind, url };
  const source = await new DataSource({ ...connection, entities }).initialize();
  const [artists, tracks, invoices] = [Artist, Track, Invoice].map((target) => source.getRepository(target));
  return [
    {
      name: 'TypeORM',
      role: 'peer',
      tracks: () => tracks.find(),
      byId: (id) => tracks.findOneBy({ id }),
      page: (genreId, longerThan) =>
        tracks.find({
          where: { genreId, milliseconds: MoreThan(longerThan) },
          order: { name: 'ASC', id: 'ASC' },
          take: 50,
        }),
      relations: () => artists.find({ relations: { albums: { tracks: true } } }),
      invoices: () => invoices.find(),
      // `insert` fills in the generated keys as `save` does, and is the faster of the two.
      insert: (rows) =>
        source.transaction(async (manager) => {
          const stored = tracks.create(rows);
          for (const chunk of chunks(stored)) await manager.insert(Track, chunk);
          return stored;
        }),
      close: () => source.destroy(),
    },
  ];
};
