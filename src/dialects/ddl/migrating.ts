import type { Knex } from 'knex';
import type { Dialect } from '../dialect';
import { mysqlMigrating } from '../mysql/schema/migrating';
import { postgresMigrating } from '../postgres/schema/migrating';
import { sqliteMigrating } from '../sqlite/schema/migrating';

/** A lock that ends with its process, so that a crash never leaves it behind. */
export interface MigrationLock {
  /** Never waits. */
  tryToTake(): Promise<boolean>;
  /** Gives up the lock if it was taken, and all that was opened for it. */
  close(): Promise<void>;
}

/** A knex instance for the migrator, and what must happen around each migration. */
export interface Safeguard {
  knex: Knex;
  before(knexOrTransaction: Knex): Promise<void>;
  after(knexOrTransaction: Knex): Promise<void>;
}

/** All that differs between the databases in running migrations. */
export interface Migrating {
  /** `name` tells apart the sets of migrations that share a database. */
  openLock(knex: Knex, name: string): Promise<MigrationLock>;
  safeguard?(knex: Knex): Safeguard;
  /** What to know after a migration has failed. */
  adviceOnFailure?: string;
}

export const MIGRATING: Record<Dialect['name'], Migrating> = {
  sqlite: sqliteMigrating,
  postgres: postgresMigrating,
  mysql: mysqlMigrating,
};
