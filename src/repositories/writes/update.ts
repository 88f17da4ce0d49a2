import type { Entity } from '../../entities/entity';
import { UsageError } from '../../errors/rowbound-error';
import { checkChoice } from '../../errors/suggest';
import { Failure, merge } from '../../hydration/failure';
import { readKey } from '../../hydration/input/keys';
import { allOf, TRUE, visible, type Condition } from '../filters/condition';
import { parseFilter } from '../filters/parse-filter';
import type { Store } from '../store';
import { sendDelete, sendUpdate, withUpkeep, type Assignment } from './change';
import { checkProperties, checkWritable } from './values';

/** An amount to add to a column inside the database, so that concurrent updates all count. */
export class Increment<Amount> {
  declare protected readonly increment: true;

  constructor(readonly amount: Amount) {}
}

/** Adds to a number in `update`. A negative amount subtracts. */
export function increment<const Amount extends number | bigint | string>(amount: Amount): Increment<Amount> {
  return new Increment(amount);
}

export interface ChangeOptions {
  where?: unknown;
  all?: boolean;
  withDeleted?: boolean | 'only';
}

const ADDABLE = new Set(['int', 'float', 'bigint', 'decimal', 'numeric']);

function rowsToChange(
  store: Store,
  entity: Entity,
  call: string,
  { where, all, withDeleted }: ChangeOptions,
): Condition {
  checkWritable(entity);
  checkChoice('`withDeleted`', withDeleted, [true, false, 'only']);
  const filter = parseFilter(store, entity, where);
  if (filter !== TRUE || all === true) return allOf([filter, visible(entity, withDeleted)]);
  throw new UsageError(
    `This ${call} has no filter, so it would change every ${entity.name}. Give a \`where\`, or pass \`all: true\`.`,
  );
}

function parseSet(store: Store, entity: Entity, set: unknown): Assignment[] {
  checkProperties(entity, set, 'set');
  const assignments: Assignment[] = [];
  let failure: Failure | undefined;
  for (const column of entity.columns) {
    const value = readKey(set, column.property);
    if (value === undefined || column.computed) continue;
    const isIncrement = value instanceof Increment;
    if (isIncrement && (!ADDABLE.has(column.type.kind) || value.amount === null)) {
      throw new UsageError(
        `increment() adds a number to a number, and ${entity.name}.${column.property} or the amount is none.`,
      );
    }
    const param = store.dumper(column)(isIncrement ? value.amount : value);
    if (param instanceof Failure) failure = merge(failure, param.at(column.property));
    assignments.push({ column, kind: isIncrement ? 'add' : 'set', param });
  }
  if (failure) throw failure.toError(`Cannot write ${entity.name}`);
  if (assignments.length === 0)
    throw new UsageError(`This update sets nothing. Give \`set\` a property of ${entity.name}.`);
  return assignments;
}

function assign(store: Store, entity: Entity, assignments: Assignment[], filter: Condition): Promise<number> {
  const all = withUpkeep(store, entity, assignments);
  return store.write(
    () => false,
    async (session) => (await sendUpdate(store, session, entity, all, filter)).count,
  );
}

export function updateRows(store: Store, entity: Entity, options: ChangeOptions & { set?: unknown }): Promise<number> {
  const filter = rowsToChange(store, entity, 'update', options);
  return assign(store, entity, parseSet(store, entity, options.set), filter);
}

export function deleteRows(store: Store, entity: Entity, options: ChangeOptions & { hard?: boolean }): Promise<number> {
  checkChoice('`hard`', options.hard, [true, false]);
  const column = options.hard ? undefined : entity.roles.deletedAt;
  const filter = rowsToChange(store, entity, 'delete', { ...options, withDeleted: !column });
  if (!column)
    return store.write(
      () => false,
      (session) => sendDelete(store, session, entity, filter),
    );
  return assign(store, entity, [{ column, kind: 'set', param: store.dumper(column)(new Date()) }], filter);
}

export function restoreRows(store: Store, entity: Entity, options: ChangeOptions): Promise<number> {
  const column = entity.roles.deletedAt;
  if (!column)
    throw new UsageError(`${entity.name} has no deleted rows to restore: no column has the role 'deletedAt'.`);
  return assign(
    store,
    entity,
    [{ column, kind: 'set', param: null }],
    rowsToChange(store, entity, 'restore', { ...options, withDeleted: 'only' }),
  );
}
