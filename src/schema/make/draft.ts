import {
  columnNamed,
  sameTable,
  type Catalog,
  type ColumnShape,
  type SqlType,
  type TableShape,
} from '../../dialects/ddl/shapes';
import { digest } from '../../entities/digest';
import type { TableName } from '../../entities/entity';
import type { LiveSchema } from '../live-schema';
import type { Hints } from './hints';

/** PostgreSQL's limit, in bytes, and the lowest. */
const LONGEST_NAME = 63;

/** The schema that a migration will leave. Whatever has not changed is the very object that the live schema has. */
export class Draft {
  tables: TableShape[];
  readonly #names: Set<string>;

  constructor(
    readonly live: LiveSchema,
    readonly hints: Hints,
  ) {
    this.tables = [...live.catalog.tables];
    const named = this.tables.flatMap((table) => [table, ...table.indexes, ...table.foreignKeys]);
    this.#names = new Set(named.flatMap(({ name }) => name?.toLowerCase() ?? []));
  }

  find(name: TableName): TableShape | undefined {
    return this.tables.find((table) => sameTable(table, name));
  }

  update(name: TableName, changes: Partial<TableShape>): void {
    this.tables = this.tables.map((table) => {
      if (!sameTable(table, name)) return table;
      const origin = this.live.catalog.tables.find((other) => sameTable(other, name));
      return { ...table, ...changes, origin };
    });
  }

  putColumn(name: TableName, column: ColumnShape): void {
    const table = this.find(name)!;
    const present = columnNamed(table, column.name);
    if (present === column) return;
    const columns = present
      ? table.columns.map((other) => (other === present ? column : other))
      : [...table.columns, column];
    this.update(name, { columns });
  }

  /** A name for an index or a key, in knex's style, that nothing else in the database has. */
  nameFor(table: TableName, columns: readonly string[], suffix: string): string {
    const parts = [this.hints.finalName(table), ...columns.map((column) => this.hints.finalName(table, column))];
    const stem = parts
      .join('_')
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_]+/gu, '_');
    let name = `${stem}_${suffix}`;
    for (let attempt = 0; Buffer.byteLength(name) > LONGEST_NAME || this.#names.has(name); attempt++) {
      const start = Buffer.from(stem)
        .toString('utf8', 0, 44)
        .replace(/\ufffd$/, '');
      name = `${start}_${digest(JSON.stringify([parts, attempt])).slice(0, 8)}_${suffix}`;
    }
    this.#names.add(name);
    return name;
  }

  toCatalog(): Catalog {
    const { catalog, dialect } = this.live;
    const types = new Map<string, SqlType>(catalog.types);
    for (const { type } of dialect.changeTypes ? this.tables.flatMap((table) => table.columns) : []) {
      const item = type.item ?? type;
      if (item.members && !item.base && catalog.types.get(item.sql)?.members?.join('\0') !== item.members.join('\0')) {
        types.set(item.sql, item);
      }
    }
    const schemas = new Set([...catalog.schemas, ...this.tables.flatMap(({ schema }) => schema ?? [])]);
    return { ...catalog, tables: this.tables, types, schemas: [...schemas] };
  }
}
