import { introspect } from '../../schema/introspect/introspect';
import { command } from '../command';
import { CONNECTION_FLAGS, withConnection } from '../connection';

export const introspectCommand = command({
  name: 'introspect',
  summary: 'Write entities for the tables and views of a database.',
  details: 'Each gets a file, and index.ts exports them all. The database is only read.',
  flags: {
    out: { value: 'folder', required: true, path: true, about: 'Where the entities go.' },
    force: { about: 'Overwrite files of the same names.' },
    schema: { value: 'name', many: true, about: 'A schema to read. Default: the tables that a bare name finds.' },
    ...CONNECTION_FLAGS,
  },
  run: (flags) =>
    withConnection(flags, 'refuse', async (knex) => {
      const { files, warnings } = await introspect(knex, { out: flags.out, force: flags.force, schemas: flags.schema });
      for (const warning of warnings) console.error(`Warning: ${warning}`);
      const count = files.length - 1;
      console.log(`Wrote ${count} ${count === 1 ? 'entity' : 'entities'} and index.ts to ${flags.out}.`);
    }),
});
