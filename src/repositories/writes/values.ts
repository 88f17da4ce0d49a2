import { columnOf, isFilledOnInsert, tableOf, type ColumnMeta, type Entity } from '../../entities/entity';
import { describe } from '../../errors/describe';
import { UsageError } from '../../errors/rowbound-error';
import { Failure, merge, mismatch } from '../../hydration/failure';
import { readKey } from '../../hydration/input/keys';
import type { Instance } from '../../hydration/maker';
import { declaredDefault } from '../../hydration/processors';
import type { Row } from '../../hydration/rows/row-reader';
import type { Store } from '../store';

export function checkWritable(entity: Entity): void {
  if (tableOf(entity).view)
    throw new UsageError(`${entity.name} is a view, which cannot be written. Write to the tables behind it.`);
}

/** Refuses what a write would otherwise drop without a word. An instance is entitled to its other members. */
export function checkProperties(entity: Entity, values: unknown, call: string): asserts values is Instance {
  if (typeof values !== 'object' || values === null || Array.isArray(values)) {
    throw new UsageError(`${call} takes an object of ${entity.name}'s properties. Got ${describe(values)}.`);
  }
  if (values instanceof entity.target) return;
  for (const key in values) {
    const column = entity.byProperty.get(key);
    if (column && !column.computed) continue;
    // What `save` is given was loaded, or is a copy of what was, and may hold more than can be written.
    if (call === 'save' && (column || entity.relations.has(key))) continue;
    if ((values as Instance)[key] === undefined || entity.fresh.has(key)) continue;
    throw new UsageError(
      `${entity.name}.${columnOf(entity, key, call).property} is computed by the database. Leave it out.`,
    );
  }
}

export interface NewRows {
  /** A parameter for each of the entity's columns, or undefined where the database is to fill it. */
  rows: Row[];
  /** For each row, which columns the caller gave, as opposed to a default or a role. Only kept for an upsert. */
  given: boolean[][];
  /** A row lacks a value that nothing is declared to fill, so the database may yet store a NULL there. */
  isIncomplete: boolean;
}

function initialValue(column: ColumnMeta, now: Date): unknown {
  if (column.default !== undefined) return declaredDefault(column);
  if (column.role === 'version') return 1;
  return column.role === 'createdAt' || column.role === 'updatedAt' ? now : undefined;
}

/** Checks every value of every new row, and reports all that fail at once. */
export function newRows(
  store: Store,
  entity: Entity,
  list: readonly unknown[],
  call: string,
  isList: boolean,
  isUpsert = false,
): NewRows {
  checkWritable(entity);
  const { columns } = entity;
  const dumpers = columns.map((column) => store.dumper(column));
  const isInherited = columns.map(({ property }) => property in Object.prototype);
  const now = new Date();
  const result: NewRows = { rows: [], given: [], isIncomplete: false };
  let failure: Failure | undefined;
  for (let index = 0; index < list.length && !failure?.isFull; index++) {
    const values = list[index];
    checkProperties(entity, values, call);
    // Sized at once: an array that grows holds twice the memory, for as long as the whole write lasts.
    const row: Row = new Array(columns.length);
    const given: boolean[] | undefined = isUpsert ? [] : undefined;
    for (let at = 0; at < columns.length; at++) {
      const column = columns[at];
      let value = column.computed
        ? undefined
        : isInherited[at]
          ? readKey(values, column.property)
          : values[column.property];
      given?.push(value !== undefined);
      if (value === undefined || (isUpsert && column.role === 'updatedAt')) value = initialValue(column, now);
      if (value !== undefined) value = dumpers[at](value);
      else if (column.required) value = mismatch('a value', undefined, 'required');
      else if (!column.nullable && !isFilledOnInsert(column)) result.isIncomplete = true;
      if (value instanceof Failure)
        failure = merge(failure, isList ? value.at(column.property).at(index) : value.at(column.property));
      row[at] = value;
    }
    result.rows.push(row);
    if (given) result.given.push(given);
  }
  if (failure) throw failure.toError(`Cannot write ${entity.name}`);
  return result;
}
