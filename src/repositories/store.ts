import type { Knex } from 'knex';
import { LRUCache } from 'lru-cache';
import type { Abilities, Dialect, Statement } from '../dialects/dialect';
import { Session, type SessionOptions } from '../dialects/session';
import { tableOf, type ColumnMeta, type Entity } from '../entities/entity';
import { UsageError } from '../errors/rowbound-error';
import { Failure } from '../hydration/failure';
import { dumperFor, type Dump } from '../hydration/rows/dump';
import type { Params } from './filters/condition';
import { SqlWriter } from './sql-writer';
import { ambientTransaction } from './transactions/ambient';
import { Transaction } from './transactions/transaction';

const MOST_PLANS = 1000;
const MOST_SQL = 4_000_000;

/** Longer SQL is most likely built from data, and will not come again. */
const LONGEST_REUSED_SQL = 100_000;

/** A statement on an entity's table, to be cached with its plan. */
export function statementOn(entity: Entity, method: Statement['method'], sql: string, params: Params): Statement {
  const secret = entity.hasSecrets || params.hasSecrets;
  return { sql, method, reusable: sql.length <= LONGEST_REUSED_SQL, secret, table: tableOf(entity).name };
}

/** What the repositories of one Database share: its sessions, and what is worked out once for its dialect. */
export class Store {
  readonly primary: Session;
  readonly dialect: Dialect;
  /** Identifies this database among ambient transactions. A knex instance shares it with its transactions. */
  readonly identity: object;
  readonly #replicas: Session[];
  readonly #pinned: Transaction | undefined;
  readonly #plans = new LRUCache<string, { statement: Statement }>({
    max: MOST_PLANS,
    maxSize: MOST_SQL,
    maxEntrySize: LONGEST_REUSED_SQL,
    sizeCalculation: ({ statement }) => statement.sql.length,
  });
  readonly #dumpers = new WeakMap<ColumnMeta, Dump>();
  readonly #operands = new WeakMap<ColumnMeta, Dump>();
  #turn = 0;

  constructor(knex: Knex, replicas: readonly Knex[], options: SessionOptions) {
    this.primary = new Session(knex, options);
    this.dialect = this.primary.dialect;
    this.identity = knex.client.config;
    this.#pinned = knex.isTransaction ? Transaction.adopt(knex as Knex.Transaction, options) : undefined;
    this.#replicas = replicas.map((replica) => new Session(replica, options));
    if (this.#replicas.some((replica) => replica.dialect !== this.dialect)) {
      throw new UsageError('A replica must use the same knex client as the primary.');
    }
  }

  /** The transaction that the caller is in, whether or not it is still open. */
  get transaction(): Transaction | undefined {
    const ambient = ambientTransaction(this.identity);
    const isBound = this.#pinned && ambient?.scope.line !== this.#pinned.scope.line;
    return (isBound ? this.#pinned : ambient)?.seenBy(this.primary.options);
  }

  /** Where writes go. */
  get current(): Session {
    return this.transaction ?? this.primary;
  }

  reader(usePrimary?: boolean): Session {
    if (usePrimary || this.#replicas.length === 0) return this.current;
    return this.transaction ?? this.#replicas[(this.#turn = (this.#turn + 1) % this.#replicas.length)];
  }

  /** Runs one write. If `isAtomic`, it takes effect whole or not at all, however many statements it has. */
  async write<T>(
    isAtomic: (abilities: Abilities) => boolean,
    work: (session: Session, abilities: Abilities) => Promise<T>,
  ): Promise<T> {
    const { transaction, primary } = this;
    const asked = this.dialect.abilities(transaction ?? primary);
    const abilities = asked instanceof Promise ? await asked : asked;
    const run = (session: Session): Promise<T> => work(session, abilities);
    if (transaction) return transaction.write(isAtomic(abilities), run);
    return isAtomic(abilities) ? Transaction.run(primary, {}, run) : run(primary);
  }

  /** The plan for one shape of query, built on its first use. */
  plan<Plan extends { statement: Statement }>(shape: string, build: (writer: SqlWriter) => Plan): Plan {
    let plan = this.#plans.get(shape) as Plan | undefined;
    if (!plan) this.#plans.set(shape, (plan = build(new SqlWriter(this.primary))));
    return plan;
  }

  dumper(column: ColumnMeta): Dump {
    let dump = this.#dumpers.get(column);
    if (!dump) this.#dumpers.set(column, (dump = dumperFor(column, this.dialect.datetimeForm)));
    return dump;
  }

  /** A value to compare a column with. It has the column's type, but need not be one that the column could hold. */
  operand(entity: Entity, column: ColumnMeta, value: unknown): unknown {
    if (value === undefined || value === null) {
      const advice =
        value === null
          ? 'Nothing is greater or less than null, and no key is null.'
          : 'Leave the property out, or use null for IS NULL.';
      throw new UsageError(`The filter on ${entity.name}.${column.property} is ${value}. ${advice}`);
    }
    let param = this.dumper(column)(value);
    if (!(param instanceof Failure)) return param;
    if (!this.#operands.has(column)) {
      const unlimited = { ...column, length: undefined, precision: undefined, scale: undefined };
      this.#operands.set(column, dumperFor(unlimited, this.dialect.datetimeForm));
    }
    param = this.#operands.get(column)!(value);
    if (param instanceof Failure) throw param.at(column.property).toError(`Cannot filter ${entity.name}`);
    return param;
  }
}
