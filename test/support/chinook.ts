import { chmodSync, copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestDatabase } from './databases';

export const CHINOOK_DIR = process.env.CHINOOK_DIR;

/** Fills an empty database with Chinook. The dumps' own statements that drop and create a database are left out. */
export async function loadChinook({ kind, url, connect }: Pick<TestDatabase, 'kind' | 'url' | 'connect'>) {
  if (kind === 'sqlite') {
    copyFileSync(join(CHINOOK_DIR!, 'Chinook_Sqlite.sqlite'), url);
    return chmodSync(url, 0o644);
  }
  const dump = readFileSync(
    join(CHINOOK_DIR!, kind === 'postgres' ? 'Chinook_PostgreSql.sql' : 'Chinook_MySql.sql'),
    'utf8',
  );
  const knex = connect(kind === 'mysql' ? { connection: `${url}?multipleStatements=true` } : {});
  const connection = await knex.client.acquireConnection();
  const sql = dump.slice(dump.indexOf('CREATE TABLE'));
  await (kind === 'mysql' ? connection.promise() : connection)
    .query(sql)
    .finally(() => knex.client.releaseConnection(connection));
}
