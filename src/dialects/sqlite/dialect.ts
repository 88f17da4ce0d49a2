import { storedKind, tableOf, type ColumnMeta } from '../../entities/entity';
import { mismatch } from '../../hydration/failure';
import { castDecimal } from '../../hydration/values/numbers';
import type { Dialect, Outgoing } from '../dialect';
import type { Session } from '../session';
import { discard, onConflictDoUpdate, orderWithNulls, quoteWith, windowClause } from '../standard-sql';
import { bulkInsert } from './bulk-insert';
import { sqliteDriver, type SqliteConnection } from './driver';
import { diagnoseSqlite } from './errors';

const isDecimal = (column: ColumnMeta): boolean => storedKind(column) === 'decimal';
const isTextDecimal = (column: ColumnMeta): boolean => isDecimal(column) && column.storage === 'text';

/** Takes off the noise that arithmetic on doubles leaves. */
function rounded(column: ColumnMeta, sql: string): string {
  return isDecimal(column) && column.scale !== undefined ? `round(${sql}, ${column.scale})` : sql;
}

const GLOB: Record<string, string> = { '%': '*', _: '?' };

/** GLOB, because SQLite's LIKE ignores the case of ASCII letters, and only of those. */
function globPattern(like: string): string {
  return like.replace(/\\([\s\S]?)|[%_*?[]/g, (match, escaped?: string) => {
    const character = escaped || match;
    return GLOB[match] ?? ('*?['.includes(character) ? `[${character}]` : character);
  });
}

function jsonItem(value: unknown): string {
  if (Buffer.isBuffer(value)) return `"${value.toString('hex')}"`;
  return typeof value === 'string' ? JSON.stringify(value) : String(value);
}

/** A double keeps 15 digits, and an integer 18. */
function survivesAsNumber(decimal: unknown, column: ColumnMeta): boolean {
  if (typeof decimal !== 'string' || decimal.length <= 15 || /^-?\d{1,18}$/.test(decimal)) return true;
  const digits = decimal.replace(/\D/g, '').replace(/^0+|0+$/g, '');
  return (
    digits.length <= 15 &&
    castDecimal(Number(decimal), { scale: column.scale ?? decimal.split('.')[1]?.length }) === decimal
  );
}

/** Every column but a TEXT or BLOB one turns a decimal into a double, and would round a long one without a word. */
async function refuseRoundedDecimals(session: Session, { entity, columns, rows }: Outgoing): Promise<void> {
  for (const [at, column] of columns.entries()) {
    const long = isDecimal(column) && rows.find((row) => !survivesAsNumber(row[at], column));
    if (!long) continue;
    const { name, schema = 'main' } = tableOf(entity);
    const sql = 'select type from pragma_table_xinfo(?, ?) where name = ? collate nocase';
    const names = [name, schema, column.name].map((part) => session.storedName(part));
    const { rows: found } = await session.run({ sql, method: 'select', reusable: false }, names);
    if (found.length === 0 || /^$|char|clob|text|blob/i.test(found[0][0] as string)) continue;
    const advice = `SQLite would round it. Make the column TEXT, and declare storage: 'text'.`;
    const failure = mismatch('a decimal of at most 15 digits', long[at], 'out_of_range', advice);
    throw (column.secret ? failure.concealed(long[at]) : failure)
      .at(column.property)
      .toError(`Cannot write ${entity.name}`);
  }
}

export const sqlite: Dialect = {
  name: 'sqlite',
  driver: sqliteDriver,
  datetimeForm: 'declared',
  // Each statement journals the pages that it touches anew, so few long ones beat many short ones.
  insertParameters: 16_000,
  hasDefaultKeyword: false,
  readsWhileWriting: true,
  noValues: 'default values',

  // Not double quotes, which other builds of SQLite take for a string when no such column exists.
  quote: quoteWith('`'),
  placeholder: () => '?',
  operand(column, placeholder, isEquality) {
    if (isEquality || !isDecimal(column)) return placeholder;
    return isTextDecimal(column) ? `rowbound_order(${placeholder})` : `cast(${placeholder} as numeric)`;
  },
  comparable: (column, sql) => (isTextDecimal(column) ? `rowbound_order(${sql})` : sql),
  orderTerm: orderWithNulls,
  sameStructure: (_column, sql, placeholder) => `json(${sql}) = json(${placeholder})`,
  list: (values) => ({ shape: 0, params: [`[${values.map(jsonItem).join(',')}]`] }),
  inList(column, sql, _shape, bind) {
    // The plus lets the column's affinity convert each item, as it would a parameter.
    const item = storedKind(column) === 'bytes' ? 'unhex(value)' : '+value';
    return `${sql} in (select ${item} from json_each(${bind()}))`;
  },
  pattern: globPattern,
  matches: (sql, placeholder, ignoreCase) =>
    ignoreCase ? `rowbound_lower(${sql}) glob rowbound_lower(${placeholder})` : `${sql} glob ${placeholder}`,
  rowCount: (count) => count,
  // A bare parameter as the limit makes SQLite prepare the statement anew each time it is bound.
  window: (limit, offset) => windowClause(limit === undefined ? '-1' : `cast(${limit} as integer)`, offset),
  // A transaction that writes holds the whole database, and fails if another wrote since its first read.
  lock: () => '',
  add(column, sql, placeholder) {
    const isExact = isTextDecimal(column) || storedKind(column) === 'bigint';
    const sum = isExact ? `rowbound_add(${sql}, ${placeholder})` : rounded(column, `${sql} + ${placeholder}`);
    const { precision, scale = 0 } = column;
    return isDecimal(column) && precision !== undefined ? `rowbound_within(${sum}, ${precision - scale})` : sum;
  },
  aggregate(kind, column, sql) {
    if (isTextDecimal(column)) return `rowbound_${kind}(${sql})`;
    return kind === 'sum' ? rounded(column, `sum(${sql})`) : `${kind}(${sql})`;
  },
  average: (sql) => `avg(${sql})`,
  onConflict: onConflictDoUpdate,
  ignoreConflicts: () => ' on conflict do nothing',

  abilities: () => ({ insertReturns: true, updateReturns: true, targetsConflicts: true, keyStep: 1 }),
  async begin(knex, connection, { isRetry, readOnly }) {
    const trx = await knex.transaction({ connection });
    // A transaction that has read cannot wait for the write lock, so a second attempt waits for it first.
    if (isRetry && !readOnly) (connection as SqliteConnection).exec('commit; begin immediate');
    return trx;
  },
  adapt: refuseRoundedDecimals,
  bulkInsert,
  diagnose: diagnoseSqlite,
  undoneBy: (_error, connection) => ((connection as SqliteConnection).inTransaction ? 'statement' : 'transaction'),
  recover(connection, error) {
    const database = connection as SqliteConnection;
    try {
      // A failed commit leaves the transaction open. Closing the connection would lose an in-memory database.
      if (database.inTransaction) database.exec('rollback');
    } catch {
      discard(connection, error);
    }
  },
};
