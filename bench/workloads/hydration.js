// Plain objects to checked ones, with no database. class-transformer checks nothing, and zod makes no instances.
require('reflect-metadata');
const { plainToInstance, Type } = require('class-transformer');
const { arrayOf, Column, hydrate } = require('rowbound');
const { z } = require('zod');
const { chinook } = require('../data/chinook');
const { race } = require('../measure/rounds');
const { faster, judge, named } = require('../measure/targets');
const { artist, assertSameRows, catalogue, track } = require('./canonical');

function rowbound() {
  const model = (members) => {
    class Model {}
    for (const [property, decorate] of Object.entries(members)) decorate(Model.prototype, property);
    return Model;
  };
  const [int, text] = [Column('int'), Column('string')];
  const [intOrNull, textOrNull] = [Column('int', { nullable: true }), Column('string', { nullable: true })];
  const Track = model({
    id: int,
    name: text,
    albumId: intOrNull,
    mediaTypeId: int,
    genreId: intOrNull,
    composer: textOrNull,
    milliseconds: int,
    bytes: intOrNull,
    unitPrice: Column('float'),
  });
  const Album = model({ id: int, title: text, artistId: int, tracks: Column(arrayOf(() => Track)) });
  const Artist = model({ id: int, name: textOrNull, albums: Column(arrayOf(() => Album)) });
  return {
    name: 'Rowbound',
    role: 'subject',
    flat: (input) => hydrate(Track, input),
    nested: (input) => hydrate(Artist, input),
  };
}

function zod() {
  const [int, text] = [z.int(), z.string()];
  const Track = z.object({
    id: int,
    name: text,
    albumId: int.nullable(),
    mediaTypeId: int,
    genreId: int.nullable(),
    composer: text.nullable(),
    milliseconds: int,
    bytes: int.nullable(),
    unitPrice: z.number(),
  });
  const Album = z.object({ id: int, title: text, artistId: int, tracks: z.array(Track) });
  const Artist = z.object({ id: int, name: text.nullable(), albums: z.array(Album) });
  return { name: 'zod', role: 'peer', flat: (input) => Track.parse(input), nested: (input) => Artist.parse(input) };
}

function classTransformer() {
  class Track {}
  class Album {}
  class Artist {}
  Type(() => Track)(Album.prototype, 'tracks');
  Type(() => Album)(Artist.prototype, 'albums');
  return {
    name: 'class-transformer',
    role: 'peer',
    flat: (input) => plainToInstance(Track, input),
    nested: (input) => plainToInstance(Artist, input),
  };
}

const VARIANTS = {
  flat: {
    source: (data) => data.tracks,
    form: track,
    targets: [faster(100, named('class-transformer')), faster(2, named('zod'))],
  },
  nested: {
    source: catalogue,
    form: artist,
    targets: [faster(1, named('class-transformer')), faster(1, named('zod'))],
  },
};

module.exports = async ({ variant, smoke }) => {
  const { source, form, targets } = VARIANTS[variant];
  // As a request's body arrives.
  const inputs = JSON.parse(JSON.stringify(source(chinook())));
  const contenders = [rowbound(), zod(), classTransformer()].map((peer) => ({
    ...peer,
    run: () => inputs.map(peer[variant]),
  }));
  for (const { name, run } of contenders) assertSameRows(name, run().map(form), inputs);
  return judge(await race(contenders, { rounds: smoke ? 1 : 31 }), targets);
};
