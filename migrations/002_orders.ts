import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.schema.createTable('customers', (table) => {
    table.increments('id');
    table.string('email', 190).notNullable().unique();
    table.string('name', 120).notNullable();
    table.date('born_on');
  });
  await knex.schema.createTable('orders', (table) => {
    table.increments('id');
    table.integer('customer_id').unsigned().notNullable().references('customers.id').index();
    table.enum('status', ['placed', 'shipped', 'cancelled']).notNullable();
    table.datetime('placed_at', { precision: 3 }).notNullable();
  });
  await knex.schema.createTable('order_lines', (table) => {
    table.integer('order_id').unsigned().notNullable().references('orders.id').onDelete('cascade');
    table.integer('product_id').unsigned().notNullable().references('products.id');
    table.integer('quantity').notNullable();
    table.decimal('unit_price', 10, 2).notNullable();
    table.primary(['order_id', 'product_id']);
  });
}

export async function down(knex: Knex): Promise<void> {
  for (const table of ['order_lines', 'orders', 'customers']) await knex.schema.dropTable(table);
}
