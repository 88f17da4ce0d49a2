import type { Row } from '../../hydration/rows/row-reader';

// better-sqlite3 12 spends most of a scan building each row's array in C++. It passes the arguments of an SQL function
// far faster, so a row is fetched by calling a function whose rest parameter is that row.
//
// An aggregate sees a subquery's rows in their order: SQLite does not flatten an ordered subquery into an aggregate
// (flattening rule 16), and keeps its ORDER BY for every aggregate but count, min and max.

export interface FunctionHost {
  aggregate(name: string, options: object): unknown;
  function(name: string, options: object, body: (...args: never[]) => unknown): unknown;
}

/** SQLite's limit on the arguments of a function. */
export const WIDEST_ROW = 1000;

/** better-sqlite3 13, the first with `explain`, builds its arrays in JavaScript, which is faster still than collecting. */
export function gainsFromCollecting(connection: object): boolean {
  return !('explain' in connection);
}

let receive: (row: Row) => void;

export function registerCollectors(host: FunctionHost): void {
  const options = { varargs: true, directOnly: true };
  const step = (_total: unknown, ...row: Row): void => receive(row);
  host.aggregate('rowbound_rows', { ...options, safeIntegers: false, step });
  host.function('rowbound_row', { ...options, safeIntegers: true }, (...row: Row) => receive(row));
}

export function collectingSelect(sql: string, width: number): string {
  const columns = Array.from({ length: width }, (_, at) => `c${at}`).join(', ');
  return `with rowbound_query(${columns}) as (${sql}) select rowbound_rows(${columns}) from rowbound_query`;
}

/** The function runs as each row is written, so the rows come in the order of the values. */
export function collectingWrite(sql: string, returning: string): string {
  return `${sql.slice(0, -returning.length)}rowbound_row(${returning})`;
}

/** Gives `receiver` the rows that a collecting statement passes on while `run` runs it. */
export function collect(run: () => unknown, receiver: (row: Row) => void): void {
  const outer = receive;
  receive = receiver;
  try {
    run();
  } finally {
    receive = outer;
  }
}
