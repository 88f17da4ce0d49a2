const path = require('node:path');
const Sqlite = require('better-sqlite3');
const { generate } = require('./generate');

const QUERIES = {
  artists: 'select ArtistId id, Name name from Artist',
  albums: 'select AlbumId id, Title title, ArtistId artistId from Album',
  tracks: `select TrackId id, Name name, AlbumId albumId, MediaTypeId mediaTypeId, GenreId genreId, Composer composer,
    Milliseconds milliseconds, Bytes bytes, UnitPrice unitPrice from Track`,
  invoices: `select InvoiceId id, CustomerId customerId, InvoiceDate issuedAt, BillingAddress address, BillingCity city,
    BillingState state, BillingCountry country, BillingPostalCode postalCode, Total total from Invoice`,
};

/** The rows of four Chinook tables, or as many generated ones when CHINOOK_DIR is not set. */
exports.chinook = () => {
  if (!process.env.CHINOOK_DIR) return generate(3503);
  const source = new Sqlite(path.join(process.env.CHINOOK_DIR, 'Chinook_Sqlite.sqlite'), { readonly: true });
  const tables = Object.entries(QUERIES).map(([table, sql]) => [table, source.prepare(sql).all()]);
  source.close();
  return Object.fromEntries(tables);
};
