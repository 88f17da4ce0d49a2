import { primaryOf, storedKind, type ColumnMeta, type Entity } from '../../entities/entity';
import { isPlainObject } from '../../entities/formats';
import { describe } from '../../errors/describe';
import { UsageError } from '../../errors/rowbound-error';
import type { Instance } from '../../hydration/maker';
import { describeKey, keyOfRow } from '../../hydration/rows/row-error';
import type { Store } from '../store';
import { hasKey, type Condition } from './condition';
import { parseFilter } from './parse-filter';

/** The values of a primary key, given as its value or as an object (or entity) with its properties. */
function keyValues(entity: Entity, id: unknown): unknown[] {
  const primary = primaryOf(entity, 'Finding a row by its id');
  if (typeof id === 'object' && (id instanceof entity.target || (isPlainObject(id) && primary[0].property in id))) {
    const extra = isPlainObject(id) && Object.keys(id).find((property) => !entity.byProperty.get(property)?.primary);
    if (extra)
      throw new UsageError(
        `${describe(extra)} is no part of ${entity.name}'s key, so it would not be tested. Put it in a \`where\`.`,
      );
    return primary.map((column) => (id as Instance)[column.property]);
  }
  if (primary.length === 1) return [id];
  const example = primary.map((column) => column.property).join(', ');
  throw new UsageError(`${entity.name} has a composite key. Pass an object: { ${example} }.`);
}

export function keyParams(store: Store, entity: Entity, id: unknown): unknown[] {
  const key = keyValues(entity, id);
  for (let at = 0; at < key.length; at++) key[at] = store.operand(entity, entity.primary[at], key[at]);
  return key;
}

/** A Date lacks the microseconds that its column may hold, so a key with one in it may not be the key as stored. */
export function hasRoughKey({ primary }: Entity): boolean {
  return primary.some((column) => column.type.kind === 'datetime');
}

/** The rows whose key reads as `id`. As in any filter, a Date stands for its whole millisecond. */
export function keyFilter(store: Store, entity: Entity, id: unknown): Condition {
  const key = keyParams(store, entity, id);
  if (!hasRoughKey(entity)) return hasKey(entity.primary, key);
  const entries = keyValues(entity, id).map((value, at) => [entity.primary[at].property, value]);
  return parseFilter(store, entity, Object.fromEntries(entries));
}

export function describeId(entity: Entity, key: unknown[]): string {
  return describeKey(keyOfRow(entity, entity.primary, key));
}

function comparableForm(column: ColumnMeta): (stored: unknown) => unknown {
  switch (storedKind(column)) {
    case 'int':
    case 'bigint':
      return (stored) =>
        typeof stored === 'number' ? stored : Number.isSafeInteger(Number(stored)) ? Number(stored) : String(stored);
    case 'uuid':
      return (stored) => String(stored).toLowerCase();
    default:
      return (stored) => (Buffer.isBuffer(stored) ? stored.toString('hex') : String(stored));
  }
}

/** Makes, of the stored key at `places` in a row, a value by which a Map finds the same key. */
export function keyReader(
  columns: readonly ColumnMeta[],
  places: readonly number[],
): (row: readonly unknown[]) => unknown {
  const forms = columns.map(comparableForm);
  if (columns.length > 1) return (row) => JSON.stringify(places.map((place, at) => forms[at](row[place])));
  const [[form], [place]] = [forms, places];
  return (row) => form(row[place]);
}
