import type { Session } from '../../dialects/session';
import { tableOf } from '../../entities/entity';
import { NotFoundError } from '../../errors/database-errors';
import type { Instance } from '../../hydration/maker';
import { describeKey, keyOfRow } from '../../hydration/rows/row-error';
import { readRows, type Row } from '../../hydration/rows/row-reader';
import { hasAnyKey } from '../filters/condition';
import { keyReader } from '../filters/keys';
import type { Store } from '../store';
import type { Include, Query } from './query';
import { ownerKey, planSelect, type SelectPlan } from './select-plan';

/** Rows on their way to being instances. */
export interface Batch {
  query: Query;
  plan: SelectPlan;
  rows: Row[];
}

/** Reads the rows related to a batch, with one query for all of it, and groups their instances by owner. */
async function relatedGroups(
  store: Store,
  session: Session,
  batch: Batch,
  include: Include,
  keys: unknown[][],
): Promise<Map<unknown, Instance[]>> {
  const { relation, query } = include;
  const source = batch.query.entity;
  const columns = ownerKey(source, relation);
  const groups = new Map<unknown, Instance[]>();
  const chunks: Row[][] = [];
  let plan: SelectPlan | undefined;
  for (const condition of hasAnyKey(store.dialect, columns, keys)) {
    const planned = planSelect(store, query, { source, relation, keys: condition });
    plan = planned.plan;
    chunks.push((await session.run(plan.statement, planned.params)).rows);
  }
  if (!plan) return groups;
  const rows = chunks.length === 1 ? chunks[0] : chunks.flat();
  const instances = await instancesOf(store, session, { query, plan, rows });
  const ownerOf = keyReader(columns, plan.ownerPlaces);
  for (let at = 0; at < rows.length; at++) {
    const owner = ownerOf(rows[at]);
    const group = groups.get(owner);
    if (group) group.push(instances[at]);
    else groups.set(owner, [instances[at]]);
  }
  return groups;
}

async function attach(
  store: Store,
  session: Session,
  batch: Batch,
  instances: Instance[],
  include: Include,
): Promise<void> {
  const { query, plan, rows } = batch;
  const { relation } = include;
  const columns = ownerKey(query.entity, relation);
  const places = columns.map((column) => plan.columns.indexOf(column));
  const keyOf = keyReader(columns, places);
  const distinct = new Map<unknown, unknown[]>();
  const owners = rows.map((row) => {
    for (const place of places) if (row[place] === null) return undefined;
    const key = keyOf(row);
    if (!distinct.has(key))
      distinct.set(
        key,
        places.map((place) => row[place]),
      );
    return key;
  });
  const groups = await relatedGroups(store, session, batch, include, [...distinct.values()]);
  for (let at = 0; at < rows.length; at++) {
    const group = groups.get(owners[at]);
    if (!group && include.required) {
      const key = describeKey(keyOfRow(query.entity, plan.columns, rows[at]));
      const message = `${query.entity.name} (${key}) has no ${relation.property}, which the query requires. Leave out \`required\` to get null.`;
      throw new NotFoundError(message, tableOf(relation.target).name);
    }
    instances[at][relation.property] = relation.many ? (group?.slice() ?? []) : (group?.[0] ?? null);
  }
}

async function withRelations(store: Store, session: Session, batch: Batch): Promise<Instance[]> {
  const { read, finish } = batch.plan.reader;
  const instances = batch.rows.map(read);
  for (const include of batch.query.includes) await attach(store, session, batch, instances, include);
  if (finish) instances.forEach((instance, at) => finish(instance, batch.rows[at]));
  return instances;
}

/** A batch's finished instances, with the relations that its query asks for. */
export function instancesOf(store: Store, session: Session, batch: Batch): Instance[] | Promise<Instance[]> {
  batch.plan.revive?.(batch.rows);
  return batch.query.includes.length === 0
    ? readRows(batch.plan.reader, batch.rows)
    : withRelations(store, session, batch);
}

export async function findAll(store: Store, session: Session, query: Query): Promise<Instance[]> {
  const { plan, params } = planSelect(store, query);
  const { rows } = await session.run(plan.statement, params);
  return instancesOf(store, session, { query, plan, rows });
}
