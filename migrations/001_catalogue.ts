import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.schema.createTable('categories', (table) => {
    table.increments('id');
    table.string('name', 80).notNullable().unique();
  });
  await knex.schema.createTable('products', (table) => {
    table.increments('id');
    table.integer('category_id').unsigned().notNullable().references('categories.id').index();
    table.string('sku', 20).notNullable().unique();
    table.string('product_name', 120).notNullable();
    table.decimal('price', 10, 2).notNullable();
    table.integer('stock').notNullable();
    table.boolean('listed').notNullable();
  });
  await knex.schema.createTable('tags', (table) => {
    table.increments('id');
    table.string('label', 40).notNullable().unique();
  });
  await knex.schema.createTable('product_tags', (table) => {
    table.integer('product_id').unsigned().notNullable().references('products.id').onDelete('cascade');
    table.integer('tag_id').unsigned().notNullable().references('tags.id').onDelete('cascade');
    table.primary(['product_id', 'tag_id']);
  });
}

export async function down(knex: Knex): Promise<void> {
  for (const table of ['product_tags', 'tags', 'products', 'categories']) await knex.schema.dropTable(table);
}
