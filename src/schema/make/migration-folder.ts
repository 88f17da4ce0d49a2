import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import type { Knex } from 'knex';
import { select } from '../../dialects/ddl/select';
import { tableSql } from '../../dialects/ddl/standard-ddl';
import { messageOf, RowboundError } from '../../errors/rowbound-error';
import { findTable, migrationsTableOf, type LiveSchema } from '../live-schema';
import { migrationFiles } from '../migrator/migration-files';
import { packageOf } from '../project';
import type { Syntax } from './migration-source';

export const EXTENSIONS = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'] as const;
export type Extension = (typeof EXTENSIONS)[number];

const asExtension = (text: string | undefined): Extension | undefined => EXTENSIONS.find((known) => known === text);

async function appliedMigrations(live: LiveSchema): Promise<string[]> {
  const table = findTable(live.catalog, migrationsTableOf(live));
  return table
    ? (await select<[string]>(live.session, `select name from ${tableSql(live.dialect, table)}`)).flat()
    : [];
}

/** Where a project keeps its migrations, and in what style. */
export class MigrationFolder {
  private constructor(
    readonly path: string,
    readonly config: Knex.MigratorConfig,
    /** In the order that they run. */
    readonly existing: string[],
    readonly pending: string[],
  ) {}

  /** Like knex, it takes the last of several configured folders. */
  static async open(live: LiveSchema, out: string | undefined): Promise<MigrationFolder> {
    const config: Knex.MigratorConfig = live.session.knex.client.config.migrations ?? {};
    const folders = [out ?? config.directory ?? './migrations'].flat();
    const applied = await appliedMigrations(live);
    const source = migrationFiles({ ...config, directory: folders.filter((folder) => existsSync(folder)) })(applied);
    const existing = (await source.getMigrations([])).map((file) => source.getMigrationName(file));
    return new MigrationFolder(
      folders.at(-1)!,
      config,
      existing,
      existing.filter((name) => !applied.includes(name)),
    );
  }

  /** What knex is told to write, or what the last migration is, or what the knexfile or the package is written in. */
  extension(knexfile: string | undefined): Extension {
    const configured = asExtension(this.config.extension?.split('-')[0]);
    const usual = asExtension(extname(this.existing.at(-1) ?? knexfile ?? '').slice(1));
    return configured ?? usual ?? (packageOf(this.path)?.isTypeScript ? 'ts' : 'js');
  }

  syntaxOf(extension: Extension): Syntax {
    if (extension.endsWith('ts')) return 'typescript';
    return extension === 'mjs' || (extension === 'js' && packageOf(this.path)?.isModule) ? 'module' : 'commonjs';
  }

  /** The migrations that knex would run after this file. */
  sortingAfter(file: string): string[] {
    const isRival = (name: string): boolean => !this.config.sortDirsSeparately || existsSync(join(this.path, name));
    return this.existing.filter((name) => name > basename(file) && isRival(name));
  }

  /** The file's name starts with the time, as knex's do, and sorts after all such names even if the clock says otherwise. */
  write(name: string, extension: Extension, source: string): string {
    const now = Number(new Date().toISOString().replace(/\D/g, '').slice(0, 14));
    const stamp = Math.max(now, ...this.existing.map((file) => Number(/^\d{14}(?!\d)/.exec(file)?.[0] ?? 0) + 1));
    const file = join(this.path, `${stamp}_${name}.${extension}`);
    try {
      mkdirSync(this.path, { recursive: true });
      writeFileSync(file, source, { flag: 'wx' });
    } catch (error) {
      throw new RowboundError('WRITE_FAILED', `Cannot write the migration to ${this.path}: ${messageOf(error)}`, error);
    }
    return file;
  }
}
