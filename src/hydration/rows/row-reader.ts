import { LRUCache } from 'lru-cache';
import type { Class } from '../../entities/column-types';
import type { ColumnMeta, Entity } from '../../entities/entity';
import type { Step } from '../../entities/options';
import { compile } from '../compile';
import { Failure, startCounting } from '../failure';
import { freezeEntity, HOLDER, makerFor, unidentified, unset, type Instance, type Maker } from '../maker';
import { announceReady, construct, hasReadyHook, stepFor } from '../processors';
import { STORED, STORED_FROZEN } from '../settings';
import { loaderFor, type Load } from './load';
import { rowError } from './row-error';
import { rowSource } from './row-source';

export type Row = unknown[];
type ReadRow = (row: Row) => Instance;

/** Turns rows into instances with one set of columns. */
export interface RowReader {
  /** What a row must start with: the selected columns, then the rest of the primary key, which errors name. */
  readonly columns: readonly ColumnMeta[];
  readonly read: ReadRow;
  /** What is left to do once relations are attached, if anything. */
  readonly finish: ((instance: Instance, row: Row) => void) | undefined;
}

interface Bindings {
  Target: Class;
  maker: Maker;
  loaders: Load[];
  Failure: typeof Failure;
  errorFor(row: Row): Error;
  unset: typeof unset;
}

function interpretedRow(
  entity: Entity,
  selected: readonly ColumnMeta[],
  { maker, loaders, errorFor }: Bindings,
): ReadRow {
  const unselected = entity.columns.filter((column) => !selected.includes(column));
  return (row) => {
    const values = loaders.map((load, at) => load(row[at]));
    if (values.some((value) => value instanceof Failure)) throw errorFor(row);
    const instance = maker.make();
    selected.forEach(({ property }, at) => (instance[property] = values[at]));
    for (const { property } of unselected) if (property in instance) unset(instance, property);
    for (const property of entity.relations.keys()) if (instance[property] !== undefined) unset(instance, property);
    return instance;
  };
}

export function buildRowReader(entity: Entity, selected: readonly ColumnMeta[], mayCompile = true): RowReader {
  const { policy, immutable, primary, roles } = entity;
  const columns = [...selected, ...primary.filter((column) => !selected.includes(column))];
  // Users' code may count on every column, so it sees only whole rows.
  const isWhole = selected.length === entity.columns.length;
  const isBuilt = isWhole && !!(policy.builder || policy.hydrator);
  const announces = isWhole && hasReadyHook(entity);
  const isUnidentified = columns.length > selected.length || (!!roles.version && !selected.includes(roles.version));

  const maker = makerFor(entity);
  const loaders = selected.map((column) => loaderFor(column, immutable ? STORED_FROZEN : STORED));
  const bindings: Bindings = {
    Target: entity.target,
    maker: isBuilt ? HOLDER : maker,
    loaders,
    Failure,
    errorFor: (row) => rowError(entity, columns, loaders, row),
    unset,
  };
  const factory = mayCompile ? compile<Bindings, ReadRow>(entity.target, rowSource(entity, selected)) : undefined;
  const read = factory?.(bindings) ?? interpretedRow(entity, selected, bindings);
  const stepOf = (row: Row): Step =>
    stepFor(() => Object.fromEntries(selected.map(({ name }, at) => [name, row[at]])), undefined);

  const finish = (instance: Instance, row: Row): void => {
    startCounting();
    if (isUnidentified) unidentified.add(instance);
    if (announces) announceReady(entity, instance, stepOf(row), {});
    if (immutable) freezeEntity(entity, instance);
  };
  return {
    columns,
    read: isBuilt ? (row) => construct(entity, maker, read(row), policy, stepOf(row)) : read,
    finish: isUnidentified || announces || immutable ? finish : undefined,
  };
}

const readers = new LRUCache<string, RowReader>({ max: 1000 });

/** The one reader of a class and a set of its columns, given in their declared order. */
export function rowReader(entity: Entity, selected: readonly ColumnMeta[] = entity.columns): RowReader {
  const key = `${entity.id}:${selected.map((column) => column.position)}`;
  let reader = readers.get(key);
  if (!reader) readers.set(key, (reader = buildRowReader(entity, selected)));
  return reader;
}

/** Finished instances, for rows that have no relations to wait for. */
export function readRows({ read, finish }: RowReader, rows: readonly Row[]): Instance[] {
  const instances = rows.map(read);
  if (finish) instances.forEach((instance, at) => finish(instance, rows[at]));
  return instances;
}
