import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Knex } from 'knex';
import { ConnectionError } from '../errors/database-errors';
import { messageOf, RowboundError, UsageError } from '../errors/rowbound-error';
import { unsupportedClient } from './session';

/** What to do where an SQLite file does not exist: fail, create it, or stand an empty database in for it. */
export type IfMissing = 'refuse' | 'create' | 'empty';

const CLIENTS: Record<string, string | undefined> = {
  postgres: 'pg',
  postgresql: 'pg',
  mysql: 'mysql2',
  mysql2: 'mysql2',
  mariadb: 'mysql2',
};

/** knex would wait a minute for a server that does not answer. */
const PATIENCE = 15_000;

interface Settings {
  filename?: string;
  password?: unknown;
}

/** knex's configuration for a URL or an SQLite file. */
export function configFor(address: string): Knex.Config {
  const file = /^(?:sqlite3?|file):(?:\/\/)?(.+)$/is.exec(address)?.[1];
  const scheme = /^([a-z][\w+.-]+):\/\//i.exec(address)?.[1].toLowerCase();
  if (/^\s*[a-z][\w ]*=/i.test(address)) {
    throw new UsageError(
      'Cannot connect with key=value settings. Use a postgres:// or mysql:// URL, or put ./ before the name of an SQLite file.',
    );
  }
  if (file !== undefined || scheme === undefined) {
    return { client: 'better-sqlite3', connection: { filename: file ?? address }, useNullAsDefault: true };
  }
  const client = CLIENTS[scheme];
  if (!client) throw new UsageError(`Cannot connect to ${scheme}://. Use postgres://, mysql:// or an SQLite file.`);
  // The URL stays out of the message: where it is malformed, its password cannot be told from the rest.
  if (!URL.canParse(address)) throw new UsageError('The database URL is malformed. Percent-encode its password.');
  // knex reads a query's values as JSON only under the scheme mysql.
  return { client, connection: client === 'mysql2' ? `mysql${address.slice(scheme.length)}` : address };
}

function failure(message: string, cause?: unknown): ConnectionError {
  return new ConnectionError('CONNECTION_FAILED', message, {}, cause);
}

function reasonOf(error: unknown): string {
  // Node reports a refusal on several addresses as one error with no message.
  const reason = messageOf(error) || messageOf((error as AggregateError).errors?.[0]);
  return reason.trim().split('\n')[0].replace(/\.$/, '');
}

/** For any other, knex would ask to have a driver installed that is of no use here. */
const SUPPORTED = ['better-sqlite3', 'pg', 'postgres', 'postgresql', 'mysql2'];

function instantiate(config: Knex.Config): Knex {
  if (typeof config.client === 'string' && !SUPPORTED.includes(config.client)) throw unsupportedClient(config.client);
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- a command with no database runs without knex
    return (require('knex') as typeof import('knex')).knex(config);
  } catch (error) {
    const [, driver, reason] = /npm install (\S+) --save\n(.*)/.exec(messageOf(error)) ?? [];
    const missing = driver ?? /^Cannot find module '(knex)'/.exec(messageOf(error))?.[1];
    if (missing === undefined) throw failure(`knex refuses its configuration: ${reasonOf(error)}.`, error);
    const state = reason && !reason.startsWith('Cannot find module') ? `does not load (${reason})` : 'is not installed';
    throw new RowboundError('DRIVER_MISSING', `The package ${missing} ${state}. Run: npm install ${missing}`, error);
  }
}

async function withSqliteFile(config: Knex.Config, ifMissing: IfMissing): Promise<Knex.Config> {
  const given = typeof config.connection === 'function' ? await config.connection() : config.connection;
  const settings = (typeof given === 'string' ? { filename: given } : given) as Settings | undefined;
  const { filename } = settings ?? {};
  if (!filename) throw failure('The SQLite configuration names no file. Set connection.filename.');
  const exists = filename === ':memory:' || statSync(filename, { throwIfNoEntry: false }) !== undefined;
  if (!exists && ifMissing === 'refuse') {
    throw failure(`The SQLite file ${resolve(filename)} does not exist. Check the path, or migrate to create it.`);
  }
  return { ...config, connection: { ...settings, filename: exists || ifMissing === 'create' ? filename : ':memory:' } };
}

async function probe(knex: Knex, isSqlite: boolean): Promise<void> {
  const connection = await knex.client.acquireConnection();
  try {
    // SQLite opens any file, and reads it only for the first statement.
    if (isSqlite) connection.pragma?.('schema_version');
  } catch (error) {
    // Another process is writing, so it is a database.
    if ((error as { code?: string }).code !== 'SQLITE_BUSY') throw error;
  } finally {
    await knex.client.releaseConnection(connection);
  }
}

function explain(error: unknown, knex: Knex, isSqlite: boolean): ConnectionError {
  const { filename = '', password } = (knex.client.connectionSettings ?? {}) as Settings;
  if (isSqlite) {
    return (error as { code?: string }).code === 'SQLITE_NOTADB'
      ? failure(`${resolve(filename)} is not an SQLite database. Check the path.`, error)
      : failure(`Cannot open the SQLite file ${resolve(filename)}: ${reasonOf(error)}.`, error);
  }
  const reason = reasonOf(error);
  const shown = typeof password === 'string' && password.length > 3 ? reason.replaceAll(password, '***') : reason;
  return failure(`Cannot connect to the database: ${shown}. Check the server and the connection settings.`, error);
}

/** A knex instance that has reached its database, or an error of one line. */
export async function connect(config: Knex.Config, ifMissing: IfMissing): Promise<Knex> {
  const isSqlite = /sqlite/i.test(typeof config.client === 'string' ? config.client : (config.dialect ?? ''));
  const knex = instantiate(isSqlite ? await withSqliteFile(config, ifMissing) : config);
  const patience = config.acquireConnectionTimeout ?? PATIENCE;
  let timer: NodeJS.Timeout | undefined;
  const silence = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`no answer within ${patience / 1000} seconds`)), patience);
  });
  try {
    await Promise.race([probe(knex, isSqlite), silence]);
    return knex;
  } catch (error) {
    // Not awaited: the pool would first wait for the attempt that has just been given up.
    knex.destroy().catch(() => {});
    throw explain(error, knex, isSqlite);
  } finally {
    clearTimeout(timer);
  }
}
