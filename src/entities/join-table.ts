import type { ColumnMeta, Entity, RelationMeta } from './entity';
import { nextEntityId } from './registry';

/** A many-to-many relation's table as an entity of its own, so that queries and migrations treat it like any other. */
export interface JoinEntity extends Entity {
  /** The columns that point at the relation's source, and those that point at its target. */
  readonly from: readonly ColumnMeta[];
  readonly to: readonly ColumnMeta[];
}

const joinEntities = new WeakMap<RelationMeta, JoinEntity>();

function build(source: Entity, { property, own, other, through }: RelationMeta): JoinEntity {
  const { name, schema, from, to } = through!;
  const names = [...from, ...to];
  const columns = [...own, ...other].map(
    ({ type, stored, storage, length, precision, scale, secret, dbType }, position): ColumnMeta => ({
      ...{ type, stored, storage, length, precision, scale, secret, dbType },
      position,
      property: names[position],
      name: names[position],
      primary: true,
      holdsSecret: secret,
    }),
  );
  return {
    id: nextEntityId(),
    target: class Link {},
    name: `${source.name}.${property}`,
    table: { name, schema },
    columns,
    byProperty: new Map(columns.map((column) => [column.property, column])),
    primary: columns,
    from: columns.slice(0, from.length),
    to: columns.slice(from.length),
    roles: {},
    relations: new Map(),
    fresh: new Map(),
    policy: {},
    immutable: false,
    hasSecrets: columns.some((column) => column.secret),
  };
}

export function joinEntityOf(source: Entity, relation: RelationMeta): JoinEntity {
  if (!joinEntities.has(relation)) joinEntities.set(relation, build(source, relation));
  return joinEntities.get(relation)!;
}
