import { RowboundError } from '../../errors/rowbound-error';
import { command } from '../command';
import { CONNECTION_FLAGS, withConnection } from '../connection';

export const introspectCommand = command({
  name: 'introspect',
  summary: 'Write entities for the tables and views of a database.',
  flags: {
    out: { value: 'folder', required: true, path: true, about: 'Where the entities go.' },
    ...CONNECTION_FLAGS,
  },
  run: (flags) =>
    withConnection(flags, 'refuse', async () => {
      throw new RowboundError('NOT_IMPLEMENTED', 'introspect is not implemented yet.');
    }),
});
