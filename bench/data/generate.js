const WORDS = 'love night blue river fire song road café heart rain black dream city time wild sun'.split(' ');

/** Rows with Chinook's columns and proportions for this many tracks, the same on every run. */
exports.generate = (trackCount) => {
  let seed = 1;
  const upTo = (limit) => 1 + ((seed = (seed * 48271) % 2147483647) % limit);
  const words = (most) => Array.from({ length: upTo(most) }, () => WORDS[upTo(WORDS.length) - 1]).join(' ');
  const rows = (inChinook, make) =>
    Array.from({ length: Math.ceil((inChinook * trackCount) / 3503) }, (_, at) => ({ id: at + 1, ...make(at) }));

  const artists = rows(275, () => ({ name: words(6) }));
  const albums = rows(347, () => ({ title: words(7), artistId: upTo(artists.length) }));
  const tracks = rows(3503, (at) => ({
    name: words(5),
    albumId: 1 + Math.floor((at * albums.length) / trackCount),
    mediaTypeId: upTo(5),
    genreId: upTo(upTo(25)),
    composer: upTo(4) === 1 ? null : words(8),
    milliseconds: 60_000 + upTo(500_000),
    bytes: upTo(20_000_000),
    unitPrice: upTo(16) === 1 ? 1.99 : 0.99,
  }));
  const invoices = rows(412, (at) => ({
    customerId: upTo(59),
    issuedAt: `${new Date(Date.UTC(2021, 0, 1 + 4 * at)).toISOString().slice(0, 10)} 00:00:00`,
    address: words(6),
    city: words(2),
    state: upTo(2) === 1 ? null : words(1),
    country: words(2),
    postalCode: String(10_000 + upTo(80_000)),
    total: (99 * upTo(14)) / 100,
  }));
  return { artists, albums, tracks, invoices };
};

/** Tracks to insert: with no id, which the database generates. */
exports.newTracks = (count) => exports.generate(count).tracks.map(({ id, ...track }) => track);
