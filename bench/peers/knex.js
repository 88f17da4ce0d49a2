const { knex: connect } = require('knex');
const { knexConfig } = require('../data/database');
const { stitch } = require('./by-hand');

module.exports = (database) => {
  const knex = connect(knexConfig(database));
  return [
    {
      name: 'knex',
      role: 'peer',
      tracks: () => knex('tracks'),
      byId: (id) => knex('tracks').where({ id }).first(),
      page: (genreId, longerThan) =>
        knex('tracks').where({ genreId }).where('milliseconds', '>', longerThan).orderBy(['name', 'id']).limit(50),
      relations: () =>
        stitch(
          () => knex('artists'),
          (ids) => knex('albums').whereIn('artistId', ids),
          (ids) => knex('tracks').whereIn('albumId', ids),
        ),
      insert: (rows) => knex.batchInsert('tracks', rows, 500).returning('*'),
      close: () => knex.destroy(),
    },
  ];
};
