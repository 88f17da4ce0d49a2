const { knex: connect } = require('knex');
const { Column, Database, gt, HasMany, Table } = require('rowbound');
const { knexConfig } = require('../data/database');

/** Applies decorators as TypeScript's output does. */
function entity(target, table, members) {
  Column('int', { primary: true, generated: true })(target.prototype, 'id');
  for (const [property, decorate] of Object.entries(members)) decorate(target.prototype, property);
  Table(table)(target);
  return target;
}

const nullable = { nullable: true };
const money = { precision: 10, scale: 2 };

const Artist = entity(class Artist {}, 'artists', {
  name: Column('string', nullable),
  albums: HasMany(() => Album, 'artistId'),
});
const Album = entity(class Album {}, 'albums', {
  title: Column('string'),
  artistId: Column('int'),
  tracks: HasMany(() => Track, 'albumId'),
});
const Track = entity(class Track {}, 'tracks', {
  name: Column('string'),
  albumId: Column('int', nullable),
  mediaTypeId: Column('int'),
  genreId: Column('int', nullable),
  composer: Column('string', nullable),
  milliseconds: Column('int'),
  bytes: Column('int', nullable),
  unitPrice: Column('decimal', money),
});
const Invoice = entity(class Invoice {}, 'invoices', {
  customerId: Column('int'),
  issuedAt: Column('datetime'),
  address: Column('string', nullable),
  city: Column('string', nullable),
  state: Column('string', nullable),
  country: Column('string', nullable),
  postalCode: Column('string', nullable),
  total: Column('decimal', money),
});

module.exports = (database) => {
  const knex = connect(knexConfig(database));
  const db = new Database(knex);
  const [artists, tracks, invoices] = [Artist, Track, Invoice].map((target) => db.repository(target));
  return [
    {
      name: 'Rowbound',
      role: 'subject',
      tracks: () => tracks.find(),
      byId: (id) => tracks.findById(id),
      page: (genreId, longerThan) =>
        tracks.find({
          where: { genreId, milliseconds: gt(longerThan) },
          orderBy: { name: 'asc', id: 'asc' },
          limit: 50,
        }),
      relations: () => artists.find({ with: { albums: { with: { tracks: true } } } }),
      invoices: () => invoices.find(),
      insert: (rows) => tracks.insertMany(rows),
      close: () => knex.destroy(),
    },
  ];
};
module.exports.Track = Track;
