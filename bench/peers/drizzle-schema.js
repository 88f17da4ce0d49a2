const { relations } = require('drizzle-orm');
const { toDate, toMoney } = require('./by-hand');

const BUILDERS = {
  sqlite: ({ sqliteTable, integer, real }) => ({ table: sqliteTable, int: integer, price: real }),
  pg: ({ pgTable, integer, numeric }) => ({ table: pgTable, int: integer, price: numeric }),
  mysql: ({ mysqlTable, int, decimal }) => ({ table: mysqlTable, int, price: decimal }),
};

module.exports = (dialect) => {
  const core = require(`drizzle-orm/${dialect}-core`);
  const { text, customType } = core;
  const { table, int, price } = BUILDERS[dialect](core);
  const datetime = customType({ dataType: () => 'datetime', fromDriver: toDate });
  const money = customType({ dataType: () => 'numeric', fromDriver: toMoney });

  const artists = table('artists', { id: int().primaryKey(), name: text() });
  const albums = table('albums', { id: int().primaryKey(), title: text(), artistId: int() });
  const tracks = table('tracks', {
    id: int().primaryKey(),
    name: text(),
    albumId: int(),
    mediaTypeId: int(),
    genreId: int(),
    composer: text(),
    milliseconds: int(),
    bytes: int(),
    unitPrice: price(),
  });
  const invoices = table('invoices', {
    id: int().primaryKey(),
    customerId: int(),
    issuedAt: datetime(),
    address: text(),
    city: text(),
    state: text(),
    country: text(),
    postalCode: text(),
    total: money(),
  });
  return {
    artists,
    albums,
    tracks,
    invoices,
    artistRelations: relations(artists, ({ many }) => ({ albums: many(albums) })),
    albumRelations: relations(albums, ({ one, many }) => ({
      artist: one(artists, { fields: [albums.artistId], references: [artists.id] }),
      tracks: many(tracks),
    })),
    trackRelations: relations(tracks, ({ one }) => ({
      album: one(albums, { fields: [tracks.albumId], references: [albums.id] }),
    })),
  };
};
