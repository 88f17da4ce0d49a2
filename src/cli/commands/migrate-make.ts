import { UsageError } from '../../errors/rowbound-error';
import { writeMigration } from '../../schema/make/make-migration';
import { command } from '../command';
import { CONNECTION_FLAGS, withConnection } from '../connection';
import { ENTITIES_FLAG, loadEntities } from '../entities';

function parseRename(hint: string): [string, string] {
  const parts = /^(.+)=(.+)$/s.exec(hint);
  if (parts) return [parts[1], parts[2]];
  throw new UsageError(`--rename takes <table>=<name> or <table.column>=<name>. Got "${hint}".`);
}

export const migrateMakeCommand = command({
  name: 'migrate:make',
  summary: 'Write a knex migration that brings the schema in line with the entities.',
  details: 'It leaves alone what no entity describes, and changes nothing in the database.',
  operand: 'name',
  flags: {
    ...ENTITIES_FLAG,
    out: { value: 'folder', path: true, about: "Default: the knexfile's migrations folder, or ./migrations." },
    rename: { value: 'old=new', many: true, about: 'Rename, as in users=people or users.name=full_name.' },
    drop: {
      value: 'name',
      many: true,
      about: 'Drop a table, table.column or table.index_name, data included.',
    },
    'allow-data-loss': { about: 'Allow changes to a type that may not hold every value.' },
    ...CONNECTION_FLAGS,
  },
  run(flags, name) {
    const rename = Object.fromEntries(flags.rename.map(parseRename));
    const options = { name, out: flags.out, rename, drop: flags.drop, allowDataLoss: flags['allow-data-loss'] };
    return withConnection(flags, 'empty', async (knex, knexfile) => {
      const { file, warnings } = await writeMigration(knex, await loadEntities(flags.entities), options, knexfile);
      for (const warning of warnings) console.error(`Warning: ${warning}`);
      console.log(file === null ? 'Nothing to do: no change to the schema is needed.' : `Wrote ${file}.`);
    });
  },
});
