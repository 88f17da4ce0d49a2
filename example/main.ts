import { join } from 'node:path';
import { metadata } from 'rowbound';
import { withDatabase } from './database';
import * as entities from './entities';
import { Catalogue } from './services/catalogue';
import { Orders, OutOfStockError } from './services/orders';

const EMAIL = 'customer@example.com';

metadata.load(join(__dirname, '.cache'), entities);

async function browse(catalogue: Catalogue): Promise<void> {
  console.log('\nThe catalogue, page by page:');
  let after: string | null = null;
  do {
    const page = await catalogue.page(after);
    for (const { name, price, category, tags } of page.items) {
      console.log(`  ${name}, ${price} (${[category.name, ...tags.map((tag) => tag.label)].join(', ')})`);
    }
    after = page.next;
    if (after !== null) console.log('  -- next page --');
  } while (after !== null);
}

async function shop(orders: Orders): Promise<void> {
  const { customerId } = await orders.place(EMAIL, { ASSAM: 2, TEAPOT: 1 });
  try {
    await orders.place(EMAIL, { SENCHA: 5, TEAPOT: 9 });
  } catch (error) {
    if (!(error instanceof OutOfStockError)) throw error;
    console.log(`\nOne order was placed, and a second was rolled back. ${error.message}`);
  }
  console.dir(await orders.latestOf(customerId), { depth: null });
}

void withDatabase(async (db) => {
  const catalogue = new Catalogue(db);
  await browse(catalogue);
  await shop(new Orders(db));
  console.log('\nIn stock for at most 10.00:', await catalogue.affordable('10.00'));
});
