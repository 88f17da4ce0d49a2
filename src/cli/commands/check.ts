import { RowboundError } from '../../errors/rowbound-error';
import { command } from '../command';
import { CONNECTION_FLAGS, withConnection } from '../connection';
import { ENTITIES_FLAG, loadEntities } from '../entities';

export const checkCommand = command({
  name: 'check',
  summary: 'Compare entities with the live schema.',
  flags: { ...ENTITIES_FLAG, ...CONNECTION_FLAGS },
  run: (flags) =>
    withConnection(flags, 'refuse', async () => {
      await loadEntities(flags.entities);
      throw new RowboundError('NOT_IMPLEMENTED', 'check is not implemented yet.');
    }),
});
