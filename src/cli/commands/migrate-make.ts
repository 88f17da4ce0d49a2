import { RowboundError } from '../../errors/rowbound-error';
import { command } from '../command';
import { CONNECTION_FLAGS, withConnection } from '../connection';
import { ENTITIES_FLAG, loadEntities } from '../entities';

export const migrateMakeCommand = command({
  name: 'migrate:make',
  summary: 'Write a knex migration that brings the schema in line with the entities.',
  operand: 'name',
  flags: {
    ...ENTITIES_FLAG,
    out: { value: 'folder', path: true, about: "Default: the knexfile's migrations folder, or ./migrations." },
    ...CONNECTION_FLAGS,
  },
  run: (flags, _name) =>
    withConnection(flags, 'empty', async () => {
      await loadEntities(flags.entities);
      throw new RowboundError('NOT_IMPLEMENTED', 'migrate:make is not implemented yet.');
    }),
});
