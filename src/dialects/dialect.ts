import type { Knex } from 'knex';
import type { ColumnMeta, Entity } from '../entities/entity';
import type { FailureSite } from '../errors/database-errors';
import type { DatetimeForm } from '../hydration/rows/dump';
import type { Row } from '../hydration/rows/row-reader';
import type { Session } from './session';

/** One of knex's pooled connections: the driver's own object, with knex's marks on it. */
export interface Connection {
  __knexUid?: string;
  __knexTxId?: string;
  __knex__disposed?: unknown;
}

export interface Statement {
  /** In the driver's own placeholder style. */
  readonly sql: string;
  /** As knex's events name it. A `select` changes nothing; `raw` is users' own SQL, with knex's kinds of bindings. */
  readonly method: 'select' | 'insert' | 'update' | 'del' | 'raw';
  /** It is likely to run again, so it is worth keeping prepared. */
  readonly reusable: boolean;
  /** Some of its parameters or rows may be secret. */
  readonly secret?: boolean;
  /** For errors, where the database does not name it. */
  readonly table?: string;
  /** It yields one row at most. */
  readonly single?: boolean;
  /** The list of columns that ends `sql`, after `returning`. */
  readonly returning?: string;
  /** How many bytes of each value the server is to sort by, where it has such a limit. See `sortFurther`. */
  readonly sortLength?: number;
}

/**
 * Every driver gives values in the same few forms: null, number, bigint, string, boolean or Buffer. Nothing is rounded
 * or moved between zones, and dates, decimals and JSON stay as the database spells them.
 */
export interface Result<Item = Row> {
  rows: Item[];
  /** The rows read, or those that a write matched. */
  count: number;
  /** The result's column names, for a `raw` statement. */
  names?: string[];
  /** The first key that an insert generated, where there is no `returning`. */
  insertId?: number | string;
}

export interface RowSink {
  push(row: Row): void;
  /** How many rows it has been given. */
  readonly count: number;
  /** Nobody wants the remaining rows. */
  readonly closed: boolean;
}

/**
 * Turns a row into what a result holds in its place. A driver may call it as each row arrives, so that rows die young and their
 * conversion overlaps with the server's work. If a statement is run again, `at` starts over.
 */
export type ConvertRow<Item = unknown> = (row: Row, at: number) => Item;

export interface Driver {
  /** `convert` is for a select, and never throws. */
  run(
    connection: Connection,
    statement: Statement,
    params: unknown[],
    prepare: boolean,
    convert?: ConvertRow,
  ): Result<unknown> | Promise<Result<unknown>>;
  /** Hands over every row as it arrives. It never waits for the sink, so the connection is soon free again. */
  stream(connection: Connection, statement: Statement, params: unknown[], sink: RowSink): Promise<void>;
}

/** What a driver's error means. */
export interface Diagnosis extends FailureSite {
  kind: 'unique' | 'foreignKey' | 'notNull' | 'check' | 'serialization' | 'locked' | 'lost' | 'other';
  /** The statement certainly had no effect, and trying it again can work. */
  repeatable?: boolean;
  /** The driver's message may quote a parameter. */
  quotesValues?: boolean;
  /** Stands in for the driver's message, where that would mislead. */
  reason?: string;
  advice?: string;
}

/** Writes the next parameter's placeholder. */
export type Bind = () => string;

export interface Lock {
  mode: 'update' | 'share';
  wait: 'wait' | 'skip' | 'fail';
}

export interface TransactionMode {
  /** SQLite is always serializable. */
  isolation?: 'read uncommitted' | 'read committed' | 'repeatable read' | 'serializable';
  readOnly?: boolean;
}

export interface BeginMode extends TransactionMode {
  /** An earlier attempt at the same work collided with another transaction. */
  isRetry?: boolean;
}

export interface Abilities {
  insertReturns: boolean;
  updateReturns: boolean;
  /** An upsert can name its unique key. Without this, it fires on any of them. */
  targetsConflicts: boolean;
  /** The gap between the keys that one insert generates. */
  keyStep: number;
}

/** Rows about to be written: each holds the parameters of `columns`, with undefined where it has none. */
export interface Outgoing {
  entity: Entity;
  columns: readonly ColumnMeta[];
  rows: Row[];
}

/** A quicker way to insert many rows than with `returning`. */
export interface BulkInsert {
  /** Stands in for `insert`. */
  verb: string;
  /** Reads the rows that an insert with this result has just stored, in their order. */
  reread(inserted: Result): Promise<Row[]>;
}

/** All that differs between the databases in queries. The `sql` arguments are SQL that is already quoted. */
export interface Dialect {
  readonly name: 'sqlite' | 'postgres' | 'mysql';
  readonly driver: Driver;
  readonly datetimeForm: DatetimeForm;
  /** The most parameters to put in one insert. */
  readonly insertParameters: number;
  /** `default` may stand in a row of values. */
  readonly hasDefaultKeyword: boolean;
  /** An update or a delete may read its own table in a subquery. */
  readonly readsWhileWriting: boolean;
  /** Follows the table's name in an insert of one row with no values. */
  readonly noValues: string;

  quote(name: string): string;
  /** `position` counts from 1. */
  placeholder(position: number): string;
  /** A parameter as it meets a column: tested for equality, or else ordered against it. */
  operand(column: ColumnMeta, placeholder: string, isEquality: boolean): string;
  /** A column as it is ordered, so that `order by`, `<` and `>` agree with each other and across databases. */
  comparable(column: ColumnMeta, sql: string): string;
  /** A column as a cursor must remember it, if its usual form is not exact. */
  exact?(column: ColumnMeta, sql: string): string | undefined;
  orderTerm(sql: string, descending: boolean, nulls: 'first' | 'last' | undefined): string;
  /** A statement to run in place of this one, if the server may have ordered these values by their beginnings alone. */
  sortFurther?(statement: Statement, ordered: unknown[]): Statement | undefined;
  /** Compares a JSON or array column with JSON text. */
  sameStructure(column: ColumnMeta, sql: string, placeholder: string): string;
  /** The parameters for a non-empty list, and a number that is equal for lists that need the same SQL. */
  list(values: unknown[]): { shape: number; params: unknown[] };
  inList(column: ColumnMeta, sql: string, shape: number, bind: Bind): string;
  /** The parameter for a LIKE pattern whose escape is a backslash. */
  pattern(like: string): string;
  matches(sql: string, placeholder: string, ignoreCase: boolean): string;
  /** The parameter for a number of rows. */
  rowCount(count: number): unknown;
  /** The clause for a limit and an offset, at least one of which is given. */
  window(limit: string | undefined, offset: string | undefined): string;
  lock(lock: Lock): string;
  /** A column's value with a parameter added to it. */
  add(column: ColumnMeta, sql: string, placeholder: string): string;
  aggregate(kind: 'sum' | 'min' | 'max', column: ColumnMeta, sql: string): string;
  average(sql: string): string;
  /** What an upsert appends to its insert. An assignment is a quoted column, and its new value or else the inserted one. */
  onConflict(keys: string[], assignments: [column: string, value?: string][]): string;
  /** What an insert appends to skip the rows that are there already. `column` is any one of the table's. */
  ignoreConflicts(column: string): string;

  /** A promise only until the server has been asked. */
  abilities(session: Session): Abilities | Promise<Abilities>;
  begin(knex: Knex, connection: Connection, mode: BeginMode): Promise<Knex.Transaction>;
  /** Turns a column's value into a form that hydration reads, for the few that the driver cannot. */
  reviver?(column: ColumnMeta): ((stored: unknown) => unknown) | undefined;
  /** Fits rows to the actual columns, or refuses values that those would damage. */
  adapt?(session: Session, outgoing: Outgoing): Promise<void>;
  /** If these rows allow one. It needs a transaction or savepoint that is undone when a statement fails. */
  bulkInsert?(session: Session, outgoing: Outgoing): Promise<BulkInsert | undefined>;
  diagnose(error: unknown): Diagnosis;
  /** What an error has undone: the statement alone, everything since the last savepoint, or the whole transaction. */
  undoneBy(error: unknown, connection: Connection): 'statement' | 'savepoint' | 'transaction';
  /** Leaves a connection outside any transaction after a commit or a rollback failed. */
  recover(connection: Connection, error: unknown): void;
}
