import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Knex } from 'knex';
import { messageOf, RowboundError, UsageError } from '../errors/rowbound-error';
import { suggest } from '../errors/suggest';
import { loadModule, type Exports } from '../schema/load-module';

/** knex's own order, and then the extensions that it does not look for. */
const NAMES = ['js', 'mjs', 'ts', 'cjs', 'mts', 'cts'].map((extension) => `knexfile.${extension}`);

export function findKnexfile(folder: string): string | undefined {
  const file = NAMES.map((name) => join(folder, name)).find(existsSync);
  return file ?? (dirname(folder) === folder ? undefined : findKnexfile(dirname(folder)));
}

function isConfig(value: unknown): value is Knex.Config {
  const { client, dialect } = Object(value) as Knex.Config;
  return client !== undefined || dialect !== undefined;
}

async function contentsOf(file: string): Promise<Exports> {
  const exported = await loadModule(file);
  const contents = exported?.default ?? exported;
  try {
    return Object(typeof contents === 'function' ? await contents() : contents);
  } catch (error) {
    throw new RowboundError('LOAD_FAILED', `The function in ${basename(file)} failed: ${messageOf(error)}`, error);
  }
}

/** The configuration that knex's own command would take from the file. */
export async function readKnexfile(file: string, env: string | undefined): Promise<Knex.Config> {
  const contents = await contentsOf(file);
  const environment = env ?? (process.env.NODE_ENV || 'development');
  const config = contents[environment] || contents;
  if (isConfig(config)) return config;
  const environments = Object.keys(contents).filter((name) => isConfig(contents[name]));
  if (config !== contents || environments.length === 0) {
    throw new RowboundError(
      'LOAD_FAILED',
      `${basename(file)} sets no \`client\` for the environment "${environment}".`,
    );
  }
  throw new UsageError(`${basename(file)} has no environment "${environment}". ${suggest(environment, environments)}`);
}
