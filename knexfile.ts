import { join } from 'node:path';
import type { Knex } from 'knex';

// The example store's connections. NODE_ENV chooses one, and so does the command's --env.

const migrations = { directory: join(__dirname, 'migrations') };

const sqlite: Knex.Config = {
  client: 'better-sqlite3',
  connection: { filename: join(__dirname, 'example/store.sqlite') },
  useNullAsDefault: true,
  migrations,
};

const environments: Record<string, Knex.Config> = {
  development: sqlite,
  test: sqlite,
  postgres: {
    client: 'pg',
    connection: process.env.STORE_URL ?? 'postgres://postgres@127.0.0.1:5432/store',
    migrations,
  },
  mariadb: {
    client: 'mysql2',
    connection: process.env.STORE_URL ?? 'mysql://root@127.0.0.1:3306/store',
    migrations,
  },
};

export default environments;
