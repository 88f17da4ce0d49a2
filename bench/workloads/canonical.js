// Results in one form, so that each contender's can be compared with the source rows.
const assert = require('node:assert');
const { isDeepStrictEqual } = require('node:util');
const { TRACK_COLUMNS } = require('../data/schema');

const INVOICE_COLUMNS = 'id customerId issuedAt address city state country postalCode total'.split(' ');

const pick = (row, keys) => Object.fromEntries(keys.map((key) => [key, row[key]]));
const sortedById = (rows, form) => Array.from(rows, form).sort((a, b) => a.id - b.id);

/** A peer may leave the price as the driver gave it, a number or a string. */
const track = (row) => ({ ...pick(row, TRACK_COLUMNS), unitPrice: Number(row.unitPrice) });
/** The total must be a string, though MikroORM's lacks trailing zeros. */
const invoice = (row) => ({
  ...pick(row, INVOICE_COLUMNS),
  total: typeof row.total === 'string' ? Number(row.total).toFixed(2) : row.total,
});
const album = (row) => ({ ...pick(row, ['id', 'title', 'artistId']), tracks: sortedById(row.tracks, track) });
const artist = (row) => ({ ...pick(row, ['id', 'name']), albums: sortedById(row.albums, album) });

/** The source rows as artists with albums with tracks. */
function catalogue({ artists, albums, tracks }) {
  const nest = (parents, property, children, key) => {
    const byId = new Map(parents.map((parent) => [parent.id, { ...parent, [property]: [] }]));
    for (const child of children) byId.get(child[key])[property].push(child);
    return [...byId.values()];
  };
  return nest(artists, 'albums', nest(albums, 'tracks', tracks, 'albumId'), 'artistId');
}

function assertSameRows(name, actual, expected) {
  assert.strictEqual(actual.length, expected.length, `${name} gave ${actual.length} rows, not ${expected.length}.`);
  const at = actual.findIndex((row, index) => !isDeepStrictEqual(row, expected[index]));
  if (at >= 0) assert.fail(`${name} gave ${JSON.stringify(actual[at])}, not ${JSON.stringify(expected[at])}.`);
}

module.exports = { artist, assertSameRows, catalogue, invoice, sortedById, track };
