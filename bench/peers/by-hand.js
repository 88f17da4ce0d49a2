// What users write themselves where a library has nothing for it.

const idsOf = (rows) => rows.map((row) => row.id);

function attach(parents, property, children, key) {
  const lists = new Map(parents.map((parent) => [parent.id, (parent[property] = [])]));
  for (const child of children) lists.get(child[key]).push(child);
}

/** Artists with albums with tracks, in three queries. */
exports.stitch = async (allArtists, albumsOf, tracksOf) => {
  const artists = await allArtists();
  const albums = await albumsOf(idsOf(artists));
  attach(albums, 'tracks', await tracksOf(idsOf(albums)), 'albumId');
  attach(artists, 'albums', albums, 'artistId');
  return artists;
};

/** In pieces that stay under SQLite's limits on parameters and on compound selects. */
exports.chunks = (rows, size = 500) =>
  Array.from({ length: Math.ceil(rows.length / size) }, (_, at) => rows.slice(at * size, (at + 1) * size));

exports.toDate = (text) => new Date(`${text}Z`);
exports.toMoney = (number) => number.toFixed(2);
