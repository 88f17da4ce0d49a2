import { columnOf, type ColumnMeta, type Entity } from '../../entities/entity';
import { isPlainObject } from '../../entities/formats';
import { describe } from '../../errors/describe';
import { UsageError } from '../../errors/rowbound-error';
import { checkChoice, checkOptions } from '../../errors/suggest';
import { checkOrderable } from '../filters/parse-filter';

/** NULL counts as the greatest value unless `nulls` says otherwise. */
export type Direction = 'asc' | 'desc' | { direction: 'asc' | 'desc'; nulls?: 'first' | 'last' };

export interface OrderTerm {
  column: ColumnMeta;
  descending: boolean;
  /** Absent for a column that cannot be null. */
  nulls: 'first' | 'last' | undefined;
}

const DIRECTION_OPTIONS = new Set(['direction', 'nulls']);

export function orderTerm(column: ColumnMeta, given: unknown): OrderTerm {
  const isDetailed = typeof given === 'object' && given !== null;
  if (isDetailed) checkOptions('A direction in `orderBy`', given, DIRECTION_OPTIONS);
  const { direction, nulls } = (isDetailed ? given : { direction: given }) as Exclude<Direction, string>;
  if (direction !== 'asc' && direction !== 'desc')
    checkChoice(`The direction of ${column.property}`, direction ?? null, ['asc', 'desc']);
  if (nulls !== undefined) checkChoice('`nulls`', nulls, ['first', 'last']);
  const descending = direction === 'desc';
  return { column, descending, nulls: column.nullable ? (nulls ?? (descending ? 'first' : 'last')) : undefined };
}

/** The entries of an `orderBy`, which is one object or a list of them. */
export function orderEntries(orderBy: unknown): [string, unknown][] {
  if (orderBy === undefined) return [];
  if (isPlainObject(orderBy)) return Object.entries(orderBy);
  if (Array.isArray(orderBy) && orderBy.every(isPlainObject)) return orderBy.flatMap((part) => Object.entries(part));
  throw new UsageError(
    `\`orderBy\` takes an object such as { name: 'asc' }, or a list of them. Got ${describe(orderBy)}.`,
  );
}

export function parseOrder(entity: Entity, orderBy: unknown): OrderTerm[] {
  const terms: OrderTerm[] = [];
  for (const [property, direction] of orderEntries(orderBy)) {
    const term = orderTerm(checkOrderable(entity, columnOf(entity, property, 'orderBy')), direction);
    if (!terms.some(({ column }) => column === term.column)) terms.push(term);
  }
  return terms;
}

/** An order with its ties broken by the primary key. It follows the last direction, so that an index still serves. */
export function totalOrder({ primary }: Entity, order: readonly OrderTerm[]): OrderTerm[] {
  const descending = order.at(-1)?.descending ?? false;
  const missing = primary.filter((key) => !order.some(({ column }) => column === key));
  return [...order, ...missing.map((column) => ({ column, descending, nulls: undefined }))];
}

export function orderShape(order: readonly OrderTerm[]): string {
  let shape = '';
  for (const { column, descending, nulls } of order)
    shape += `${column.position}${descending ? '-' : '+'}${nulls ?? ''}`;
  return shape;
}
