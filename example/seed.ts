import { withDatabase } from './database';
import { Category, Customer, Product, Tag } from './entities';

// Upserts make the seed safe to run again, which also restocks the shelves.
void withDatabase((db) =>
  db.transaction(async () => {
    const [tea, teaware] = await db
      .repository(Category)
      .upsert([{ name: 'Tea' }, { name: 'Teaware' }], { on: ['name'] });
    const [organic, gift] = await db
      .repository(Tag)
      .upsert([{ label: 'organic' }, { label: 'gift' }], { on: ['label'] });
    const products = db.repository(Product);
    const [assam, sencha, teapot] = await products.upsert(
      [
        { sku: 'ASSAM', name: 'Assam', price: '6.50', stock: 40, categoryId: tea.id },
        { sku: 'SENCHA', name: 'Sencha', price: '8.90', stock: 25, categoryId: tea.id },
        { sku: 'TEAPOT', name: 'Iron teapot', price: '42.00', stock: 2, categoryId: teaware.id },
        { sku: 'OOLONG', name: 'Oolong', price: '12.00', stock: 10, categoryId: tea.id },
        { sku: 'STRAINER', name: 'Strainer', price: '4.20', stock: 0, categoryId: teaware.id },
        { sku: 'SAMPLER', name: 'Sampler', price: '3.00', stock: 5, categoryId: tea.id, listed: false },
      ],
      { on: ['sku'] },
    );
    await products.link(assam.id, 'tags', [organic]);
    await products.link(sencha.id, 'tags', [organic, gift]);
    await products.link(teapot.id, 'tags', [gift]);
    await db
      .repository(Customer)
      .upsert({ email: 'customer@example.com', name: 'Sample Customer', bornOn: '1990-04-01' }, { on: ['email'] });
    console.log(`Seeded ${await products.count()} products.`);
  }),
);
