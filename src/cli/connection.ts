import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Knex } from 'knex';
import { configFor, connect, type IfMissing } from '../dialects/connect';
import { RowboundError, UsageError } from '../errors/rowbound-error';
import type { Values } from './command';
import { findKnexfile, readKnexfile } from './knexfile';

export const CONNECTION_FLAGS = {
  db: { value: 'URL or file', about: 'A postgres:// or mysql:// URL, or an SQLite file, in place of a knexfile.' },
  knexfile: { value: 'file', path: true, about: 'Default: the nearest knexfile, here or in a folder above.' },
  env: { value: 'name', about: "The knexfile's environment. Default: NODE_ENV, or else development." },
} as const;

type ConnectionFlags = Values<typeof CONNECTION_FLAGS>;

/** What knex logs of a failure that it goes on to throw. */
const REPEATED_BY_ERROR = /^(?:migration (?:file|failed)|Can't take lock|If you are sure migrations)/;

async function configure({ db, knexfile, env }: ConnectionFlags): Promise<{ config: Knex.Config; file?: string }> {
  if (db !== undefined) {
    if (knexfile === undefined && env === undefined) return { config: configFor(db) };
    throw new UsageError('Give either --db, or --knexfile and --env.');
  }
  const file = knexfile ?? findKnexfile(process.cwd());
  if (file === undefined) throw new UsageError('There is no knexfile here or above. Give --db or --knexfile.');
  if (!existsSync(file)) throw new RowboundError('LOAD_FAILED', `The knexfile ${file} does not exist.`);
  // As in knex, only a knexfile that was named moves the base of relative paths.
  if (knexfile !== undefined) process.chdir(dirname(file));
  return { config: await readKnexfile(file, env), file };
}

/** Runs `work` on the database that the flags name. It is also told the knexfile's path, if one was used. */
export async function withConnection<T>(
  flags: ConnectionFlags,
  ifMissing: IfMissing,
  work: (knex: Knex, knexfile: string | undefined) => Promise<T>,
): Promise<T> {
  const { config, file } = await configure(flags);
  let knex: Knex | undefined = undefined;
  // knex logs to standard output, which belongs to the command's result.
  const warn = (message: unknown): void => {
    if (knex && !REPEATED_BY_ERROR.test(String(message))) console.error(message);
  };
  const log = { warn, error: warn, deprecate: warn, debug: warn, ...config.log };
  knex = await connect({ ...config, log }, ifMissing);
  try {
    return await work(knex, file);
  } finally {
    await knex.destroy();
  }
}
