import type { TableName } from '../../entities/entity';
import type { Spelling } from './schema-dialect';
import type { ColumnShape, ForeignKeyShape, IndexShape, TableShape } from './shapes';
import { constantOf, isGroup, tokensOf } from './sql-text';

// The statements and clauses that more than one database spells alike.

export function words(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}

export function tableSql({ quote }: Spelling, { name, schema }: TableName): string {
  return schema === undefined ? quote(name) : `${quote(schema)}.${quote(name)}`;
}

export function listSql({ quote }: Spelling, names: readonly string[]): string {
  return `(${names.map((name) => quote(name)).join(', ')})`;
}

export function columnSql(spelling: Spelling, column: ColumnShape, table: TableShape): string {
  return words(spelling.quote(column.name), spelling.define(column, table));
}

export function checkSql(spelling: Spelling, { name, allowed }: ColumnShape): string | undefined {
  if (!allowed) return undefined;
  const values = allowed.values.map((value) => (typeof value === 'number' ? value : spelling.text(value)));
  const constraint = allowed.constraint && `constraint ${spelling.quote(allowed.constraint)}`;
  return words(constraint, `check (${spelling.quote(name)} in (${values.join(', ')}))`);
}

/** What follows the type in a column's definition. */
export function constraintsSql(spelling: Spelling, column: ColumnShape): string {
  return words(
    column.collation && `collate ${column.collation}`,
    column.computed,
    !column.nullable && 'not null',
    column.default !== undefined && !column.autoIncrement && `default ${column.default}`,
    column.extras,
    checkSql(spelling, column),
  );
}

export function foreignKeySql(spelling: Spelling, key: ForeignKeyShape): string {
  return words(
    key.name && `constraint ${spelling.quote(key.name)}`,
    `foreign key ${listSql(spelling, key.columns)}`,
    `references ${tableSql(spelling, key.target)} ${listSql(spelling, key.references)}`,
    key.onDelete !== 'no action' && `on delete ${key.onDelete}`,
    key.onUpdate !== 'no action' && `on update ${key.onUpdate}`,
    key.extras,
  );
}

export function createIndexSql(spelling: Spelling, index: IndexShape, table: TableName): string {
  const on = `on ${tableSql(spelling, table)} ${listSql(spelling, index.columns)}`;
  return index.sql ?? words('create', index.unique && 'unique', 'index', spelling.quote(index.name), on);
}

export function createTableSql(spelling: Spelling, table: TableShape, constraints: readonly string[]): string {
  const items = [
    ...table.columns.map((column) => columnSql(spelling, column, table)),
    ...constraints,
    ...table.foreignKeys.map((key) => foreignKeySql(spelling, key)),
  ];
  return `create table ${tableSql(spelling, table)} (\n  ${items.join(',\n  ')}\n)`;
}

/** One statement for all clauses, so that the table changes whole or not at all. */
export function alterTableSql(spelling: Spelling, table: TableName, clauses: readonly string[]): string[] {
  if (clauses.length === 0) return [];
  const gap = clauses.length > 1 ? '\n  ' : ' ';
  return [`alter table ${tableSql(spelling, table)}${gap}${clauses.join(`,${gap}`)}`];
}

export function primarySql(spelling: Spelling, { primary }: TableShape): string[] {
  return primary.length === 0 ? [] : [`primary key ${listSql(spelling, primary)}`];
}

export function quoteText(value: string): string {
  return `'${value.replaceAll("'", "''")}'`;
}

export function constantSql({ text }: Spelling, stored: unknown): string {
  if (Buffer.isBuffer(stored)) return `x'${stored.toString('hex')}'`;
  return typeof stored === 'string' ? text(stored) : String(stored);
}

export function parenthesized(sql: string, backslashes = false): string {
  const tokens = tokensOf(sql, backslashes);
  return tokens.length === 1 && isGroup(tokens[0]) ? sql : `(${sql})`;
}

export function isLiteral(sql: string, backslashes = false): boolean {
  return constantOf(sql, backslashes) !== undefined || /^(?:null|x'[\da-f]*'|b'[01]*')$/i.test(sql);
}
