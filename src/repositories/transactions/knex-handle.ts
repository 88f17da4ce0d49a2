import type { Knex } from 'knex';
import { UsageError } from '../../errors/rowbound-error';
import type { Scope } from './scope';

/** A savepoint that does not wait for knex's own savepoints, inside one of which the caller may be. */
export function savepointIn({ client, userParams }: Knex.Transaction): Promise<Knex.Transaction> {
  return new Promise((resolve, reject) => {
    client.transaction(resolve, { userParams, doNotRejectOnRollback: true }, null).catch(reject);
  });
}

/** Makes a transaction that Rowbound began safe to hand out as `db.knex`. Returns the means to end it. */
export function takeOver(scope: Scope): Pick<Knex.Transaction, 'commit' | 'rollback'> {
  const { trx } = scope;
  const { commit, rollback, client } = trx;
  trx.commit = trx.rollback = () => {
    throw new UsageError('db.transaction ends its own transaction. Return to commit, or throw to roll back.');
  };

  // Users' statements take turns like those of repositories, or a savepoint beside them could undo them.
  const send = client.query;
  client.query = (connection: unknown, query: unknown) => {
    if (typeof query === 'string') return send(connection, query);
    return scope.inTurn(() =>
      scope.line.statements.run(() => {
        scope.checkUsable({ exceptSavepoints: true });
        return send(connection, query);
      }),
    );
  };
  return { commit, rollback };
}
