require('reflect-metadata');
const { plainToInstance, Transform, Type } = require('class-transformer');
const { knex: connect } = require('knex');
const { knexConfig } = require('../data/database');
const { toDate, toMoney } = require('./by-hand');
const plainKnex = require('./knex');

class Artist {}
class Album {}
class Track {}
class Invoice {}
Type(() => Album)(Artist.prototype, 'albums');
Type(() => Track)(Album.prototype, 'tracks');
Transform(({ value }) => toDate(value))(Invoice.prototype, 'issuedAt');
Transform(({ value }) => toMoney(value))(Invoice.prototype, 'total');

module.exports = (database) => {
  const [plain] = plainKnex(database);
  const knex = connect(knexConfig(database));
  const as =
    (target, query) =>
    async (...args) =>
      plainToInstance(target, await query(...args));
  return [
    {
      name: 'knex + class-transformer',
      role: 'peer',
      tracks: as(Track, plain.tracks),
      byId: as(Track, plain.byId),
      page: as(Track, plain.page),
      relations: as(Artist, plain.relations),
      invoices: as(Invoice, () => knex('invoices')),
      insert: as(Track, plain.insert),
      close: () => Promise.all([plain.close(), knex.destroy()]),
    },
  ];
};
