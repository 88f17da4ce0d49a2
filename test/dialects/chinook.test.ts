import { CHINOOK_DIR, loadChinook } from '../support/chinook';
import { onEachDatabase } from '../support/databases';
import { declare } from '../support/declare';

const ADDRESS = 'Address? City? State? Country? PostalCode? Phone? Fax?';

/** Each table's row count and columns: `*` is the key, `?` nullable, and the type is a string unless it is given. */
const TABLES = {
  Album: [347, 'AlbumId* Title ArtistId:int'],
  Artist: [275, 'ArtistId* Name?'],
  Customer: [59, `CustomerId* FirstName LastName Company? ${ADDRESS} Email SupportRepId?:int`],
  Employee: [
    8,
    `EmployeeId* LastName FirstName Title? ReportsTo?:int BirthDate?:datetime HireDate?:datetime ${ADDRESS} Email?`,
  ],
  Genre: [25, 'GenreId* Name?'],
  Invoice: [
    412,
    'InvoiceId* CustomerId:int InvoiceDate:datetime BillingAddress? BillingCity? BillingState? BillingCountry? BillingPostalCode? Total:decimal',
  ],
  InvoiceLine: [2240, 'InvoiceLineId* InvoiceId:int TrackId:int UnitPrice:decimal Quantity:int'],
  MediaType: [5, 'MediaTypeId* Name?'],
  Playlist: [18, 'PlaylistId* Name?'],
  PlaylistTrack: [8715, 'PlaylistId* TrackId*'],
  Track: [
    3503,
    'TrackId* Name AlbumId?:int MediaTypeId:int GenreId?:int Composer? Milliseconds:int Bytes?:int UnitPrice:decimal',
  ],
} as const;

/** Drivers give a time with no zone as text, or as that wall-clock time in the process's zone. */
function expected(type, value) {
  if (value === null) return null;
  if (type === 'decimal') return Number(value).toFixed(2);
  if (type !== 'datetime') return value;
  return typeof value === 'string'
    ? new Date(`${value.replace(' ', 'T')}Z`)
    : new Date(+value - value.getTimezoneOffset() * 60_000);
}

if (!CHINOOK_DIR) test.skip('Chinook needs CHINOOK_DIR', () => {});
else {
  onEachDatabase('Chinook', (t) => {
    const stored = (name) => (t.kind === 'postgres' ? name.replace(/(?<=.)[A-Z]/g, '_$&').toLowerCase() : name);
    const columnsOf = (table) =>
      TABLES[table][1].split(' ').map((spec) => {
        const [, property, mark, type = mark === '*' ? 'int' : 'string'] = /^(\w+)([*?]?)(?::(\w+))?$/.exec(spec)!;
        return {
          property,
          type,
          options: { primary: mark === '*', nullable: mark === '?', scale: type === 'decimal' ? 2 : undefined },
        };
      });
    const repositoryOf = (table): any => {
      const columns = Object.fromEntries(
        columnsOf(table).map(({ property, type, options }) => [property, [type, options]]),
      );
      return t.db.repository(declare(columns, stored(table), { naming: stored }));
    };

    beforeAll(() => loadChinook(t));

    test.each(Object.keys(TABLES))("%s agrees with the driver's own rows, value by value", async (table) => {
      const columns = columnsOf(table);
      const keys = columns.filter(({ options }) => options.primary).map(({ property }) => property);
      const rows = await t.knex(stored(table)).orderBy(keys.map(stored));
      const entities = await repositoryOf(table).find({ orderBy: keys.map((key) => ({ [key]: 'asc' })) });
      expect([entities.length, Object.keys(rows[0]).length]).toEqual([TABLES[table][0], columns.length]);
      expect(entities).toEqual(
        rows.map((row) =>
          Object.fromEntries(columns.map(({ property, type }) => [property, expected(type, row[stored(property)])])),
        ),
      );
    });

    test('the invoices add up', async () => expect(await repositoryOf('Invoice').sum('Total')).toBe('2328.60'));
  });
}
