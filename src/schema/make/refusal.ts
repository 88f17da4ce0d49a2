import { RowboundError } from '../../errors/rowbound-error';

/** The entities ask for something that no migration can do as things stand. */
export function refusal(reason: string): RowboundError {
  return new RowboundError('CANNOT_MIGRATE', `Cannot write the migration: ${reason}`);
}
