const { knex: connect } = require('knex');
const { Model } = require('objection');
const { knexConfig } = require('../data/database');
const { chunks, toDate, toMoney } = require('./by-hand');

const hasMany = (modelClass, from, to) => ({ relation: Model.HasManyRelation, modelClass, join: { from, to } });

class Track extends Model {
  static tableName = 'tracks';
}
class Album extends Model {
  static tableName = 'albums';
  static relationMappings = { tracks: hasMany(Track, 'albums.id', 'tracks.albumId') };
}
class Artist extends Model {
  static tableName = 'artists';
  static relationMappings = { albums: hasMany(Album, 'artists.id', 'albums.artistId') };
}
class Invoice extends Model {
  static tableName = 'invoices';
  $parseDatabaseJson(row) {
    const json = super.$parseDatabaseJson(row);
    json.issuedAt = toDate(json.issuedAt);
    json.total = toMoney(json.total);
    return json;
  }
}

module.exports = (database) => {
  const knex = connect(knexConfig(database));
  Model.knex(knex);
  return [
    {
      name: 'Objection',
      role: 'peer',
      tracks: () => Track.query(),
      byId: (id) => Track.query().findById(id),
      page: (genreId, longerThan) =>
        Track.query().where({ genreId }).where('milliseconds', '>', longerThan).orderBy(['name', 'id']).limit(50),
      relations: () => Artist.query().withGraphFetched('albums.tracks'),
      invoices: () => Invoice.query(),
      insert: (rows) =>
        Track.transaction(async (trx) => {
          const stored = [];
          for (const chunk of chunks(rows)) stored.push(...(await Track.query(trx).insert(chunk).returning('*')));
          return stored;
        }),
      close: () => knex.destroy(),
    },
  ];
};
