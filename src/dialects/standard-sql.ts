import type { ColumnMeta } from '../entities/entity';
import type { Connection, Dialect, Lock, RowSink } from './dialect';

// The spellings and habits that more than one database shares.

export function quoteWith(mark: string): (name: string) => string {
  return (name) => mark + name.replaceAll(mark, mark + mark) + mark;
}

export function orderWithNulls(sql: string, descending: boolean, nulls: 'first' | 'last' | undefined): string {
  return `${sql} ${descending ? 'desc' : 'asc'}${nulls ? ` nulls ${nulls}` : ''}`;
}

export function windowClause(limit: string, offset: string | undefined): string {
  return ` limit ${limit}${offset === undefined ? '' : ` offset ${offset}`}`;
}

export function lockWait({ wait }: Lock): string {
  return { wait: '', skip: ' skip locked', fail: ' nowait' }[wait];
}

/** `!` is the escape, since a backslash means different things under different server settings. */
export function likePattern(like: string): string {
  return like.replace(/\\([\s\S]?)|!/g, (match, escaped?: string) => {
    const character = escaped || match;
    return '%_!'.includes(character) ? `!${character}` : character;
  });
}

export function onConflictDoUpdate(keys: string[], assignments: [string, string?][]): string {
  const sets = assignments.map(([column, value]) => `${column} = ${value ?? `excluded.${column}`}`);
  return ` on conflict (${keys.join(', ')}) do update set ${sets.join(', ')}`;
}

/** Servers order a native enum by its declaration. Ordering it as text makes it the same everywhere. */
export function isTextEnum({ type }: ColumnMeta): boolean {
  return type.kind === 'enum' && typeof type.values[0] === 'string';
}

/** Has knex's pool close the connection in place of using it again. */
export function discard(connection: Connection, reason: unknown): void {
  connection.__knex__disposed ??= reason;
}

/** Past this many unwanted rows, a new connection costs less than reading on. */
const MOST_UNWANTED_ROWS = 20_000;

/** Feeds a server's rows to a sink, and calls `hangUp` once if too many come after the sink has closed. */
export function feed(connection: Connection, sink: RowSink, hangUp: () => void): (row: unknown[]) => void {
  let unwanted = 0;
  return (row) => {
    if (!sink.closed) sink.push(row);
    else if (++unwanted === MOST_UNWANTED_ROWS && connection.__knexTxId === undefined) {
      discard(connection, 'closed to stop a stream early');
      hangUp();
    }
  };
}

const SOCKET_FAILURES = new Set(['ECONNRESET', 'EPIPE', 'ETIMEDOUT', 'ECONNABORTED', 'EHOSTUNREACH', 'ENETUNREACH']);

export function isSocketFailure(code: unknown): boolean {
  return SOCKET_FAILURES.has(code as string);
}

/** The names in a list such as `a, "b c"`. */
export function namesIn(list: string | undefined): string[] | undefined {
  return list?.match(/"(?:[^"]|"")*"|`(?:[^`]|``)*`|[^,\s][^,]*/g)?.map((name) => {
    const mark = name[0];
    return mark === '"' || mark === '`' ? name.slice(1, -1).replaceAll(mark + mark, mark) : name;
  });
}

/** Addition and aggregates for a database that computes exactly. */
export const exactArithmetic: Pick<Dialect, 'add' | 'aggregate'> & ThisType<Dialect> = {
  add(column, sql, placeholder) {
    return `${sql} + ${this.operand(column, placeholder, false)}`;
  },
  aggregate(kind, column, sql) {
    return `${kind}(${this.comparable(column, sql)})`;
  },
};
