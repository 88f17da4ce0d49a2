import type { Knex } from 'knex';
import type { Result, RowSink, Statement, TransactionMode } from '../../dialects/dialect';
import { Session, UNSENT_ATTEMPTS, type SessionOptions } from '../../dialects/session';
import { translateError } from '../../dialects/translate-error';
import { UsageError } from '../../errors/rowbound-error';
import { Scope } from './scope';

type Work<T> = (transaction: Transaction) => T | PromiseLike<T>;

/** A session on the one connection of a knex transaction or savepoint. */
export class Transaction extends Session {
  private constructor(
    readonly scope: Scope,
    options: SessionOptions,
  ) {
    super(scope.trx, options);
  }

  static adopt(trx: Knex.Transaction, options: SessionOptions): Transaction {
    return new Transaction(Scope.of(trx, new Session(trx).dialect), options);
  }

  /** Runs `work` in a new transaction. It resolves only once the data is committed. */
  static async run<T>(session: Session, mode: TransactionMode, work: Work<T>): Promise<T> {
    const { dialect, knex, options } = session;
    // Known beforehand, so that writes in the transaction take their turns in the order of the calls.
    await dialect.abilities(session);
    for (let attempt = 1; ; attempt++) {
      // Held here, not by knex, so that it can be put right before the pool has it back.
      const connection = await session.acquire();
      let scope: Scope | undefined;
      let isCommitted = false;
      try {
        scope = Scope.own(await begun(session, dialect.begin(knex, connection, mode)), dialect);
        scope.readOnly = !!mode.readOnly;
        const result = await new Transaction(scope, options).#complete(work, (error) =>
          dialect.recover(connection, error),
        );
        isCommitted = true;
        return result;
      } catch (error) {
        if (scope) throw error;
        dialect.recover(connection, (error as Error).cause);
        // A pooled connection may have died while it was idle. Nothing has happened yet, so another will do.
        if ((error as { code?: string }).code !== 'CONNECTION_LOST' || attempt >= UNSENT_ATTEMPTS) throw error;
      } finally {
        delete connection.__knexTxId;
        session.release(connection);
        await scope?.settle(isCommitted);
      }
    }
  }

  /** The same transaction with another Database's hook and settings. */
  seenBy(options: SessionOptions): Transaction {
    return options === this.options ? this : new Transaction(this.scope, options);
  }

  override run(statement: Statement, params: unknown[]): Promise<Result> {
    return this.#inTurn(() => super.run(statement, params));
  }

  override stream(statement: Statement, params: unknown[], sink: RowSink): Promise<void> {
    return this.#inTurn(() => super.stream(statement, params, sink));
  }

  override withConnection<T>(work: Parameters<Session['withConnection']>[0]): Promise<T> {
    return this.#inTurn(() => super.withConnection(work) as Promise<T>);
  }

  /** Runs `work` in a savepoint. */
  nest<T>(work: Work<T>): Promise<T> {
    return this.scope.turns.run(async () => {
      const trx = await this.#inTurn(() => begun(this, this.scope.trx.transaction()));
      const scope = Scope.own(trx, this.dialect);
      let isReleased = false;
      try {
        const result = await new Transaction(scope, this.options).#complete(work, () => undefined);
        isReleased = true;
        return result;
      } finally {
        await scope.settle(isReleased);
      }
    });
  }

  async write<T>(atomic: boolean, work: Work<T>): Promise<T> {
    if (this.scope.readOnly)
      throw new UsageError('This transaction is read-only. Begin it without `readOnly` to write.');
    return atomic ? this.nest(work) : this.scope.turns.run(() => work(this));
  }

  #inTurn<T>(task: () => Promise<T>): Promise<T> {
    return this.scope.line.statements.run(() => {
      this.scope.checkUsable();
      return task();
    });
  }

  /** Commits once `work` and the writes that it began are done, or rolls back. */
  async #complete<T>(work: Work<T>, recover: (error: unknown) => void): Promise<T> {
    const { scope } = this;
    const end = async (verb: 'commit' | 'rollback'): Promise<void> => {
      scope.close();
      try {
        await scope.trx[verb]();
        await scope.trx.executionPromise;
      } catch (error) {
        recover(error);
        if (verb === 'commit') throw translateError(error, this.dialect.diagnose(error));
      }
    };
    try {
      const result = await work(this);
      await scope.turns.run(() => this.#inTurn(() => end('commit')));
      return result;
    } catch (error) {
      scope.close();
      await scope.line.statements.run(() => (scope.trx.isCompleted() ? undefined : end('rollback')));
      throw error;
    }
  }
}

/** knex hands out a transaction even when its BEGIN has failed. */
async function begun({ dialect }: Session, pending: Promise<Knex.Transaction>): Promise<Knex.Transaction> {
  try {
    const trx = await pending;
    if (trx.isCompleted()) await trx.executionPromise;
    return trx;
  } catch (error) {
    throw translateError(error, dialect.diagnose(error));
  }
}
