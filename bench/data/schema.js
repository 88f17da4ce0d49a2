// Columns are named as the properties are, so that no library has to rename them.
const TABLES = {
  artists(table) {
    table.string('name', 120);
  },
  albums(table) {
    table.string('title', 160).notNullable();
    table.integer('artistId').notNullable().index();
  },
  tracks(table) {
    table.string('name', 200).notNullable();
    table.integer('albumId').index();
    table.integer('mediaTypeId').notNullable();
    table.integer('genreId').index();
    table.string('composer', 220);
    table.integer('milliseconds').notNullable();
    table.integer('bytes');
    table.specificType('unitPrice', 'numeric(10,2)').notNullable();
  },
  invoices(table) {
    table.integer('customerId').notNullable();
    table.datetime('issuedAt').notNullable();
    for (const name of ['address', 'city', 'state', 'country', 'postalCode']) table.string(name, 70);
    table.specificType('total', 'numeric(10,2)').notNullable();
  },
};

exports.TRACK_COLUMNS = 'id name albumId mediaTypeId genreId composer milliseconds bytes unitPrice'.split(' ');

exports.createTables = async (knex, data) => {
  for (const [name, addColumns] of Object.entries(TABLES)) {
    await knex.schema.createTable(name, (table) => {
      table.increments('id');
      addColumns(table);
    });
    await knex.batchInsert(name, data[name] ?? [], 500);
    // Otherwise the server would gather statistics, and change its plans, in the middle of a run.
    if (knex.client.driverName === 'pg') await knex.raw('analyze ??', [name]);
    if (knex.client.driverName === 'mysql2') await knex.raw('analyze table ??', [name]);
  }
};
