import { migrate, rollback, type MigrationResult } from '../../schema/migrator';
import { command } from '../command';
import { CONNECTION_FLAGS, withConnection } from '../connection';

const FLAGS = {
  ...CONNECTION_FLAGS,
  migrations: { value: 'folder', path: true, about: "Default: the knexfile's migrations folder, or ./migrations." },
} as const;

function report({ batch, migrations }: MigrationResult, verb: string, ifNone: string): void {
  console.log(migrations.length === 0 ? ifNone : [`${verb} batch ${batch}:`, ...migrations].join('\n  '));
}

export const migrateCommand = command({
  name: 'migrate',
  summary: 'Run the pending knex migrations.',
  details: 'Processes that migrate at once take turns. A missing SQLite file is created.',
  flags: FLAGS,
  run: (flags) =>
    withConnection(flags, 'create', async (knex) => {
      report(await migrate(knex, { directory: flags.migrations }), 'Applied', 'Already up to date.');
    }),
});

export const rollbackCommand = command({
  name: 'rollback',
  summary: 'Undo the last batch of migrations.',
  flags: { ...FLAGS, all: { about: 'Undo every batch.' } },
  run: (flags) =>
    withConnection(flags, 'refuse', async (knex) => {
      const result = await rollback(knex, { directory: flags.migrations, all: flags.all });
      report(result, flags.all ? 'Rolled back everything up to' : 'Rolled back', 'Nothing to roll back.');
    }),
});
