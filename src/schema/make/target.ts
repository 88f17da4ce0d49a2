import { columnNamed, sameSet, type Catalog, type TableShape } from '../../dialects/ddl/shapes';
import { mentions } from '../../dialects/ddl/sql-text';
import { describeSource, type ColumnClaim, type TableClaims } from '../compare/claims';
import { columnDifferences } from '../compare/column-differences';
import { isUniqueIn, unfillableColumns } from '../compare/keys';
import { innermost, wishOf } from '../compare/wishes';
import { belongsToKnex, labelOf, type LiveSchema } from '../live-schema';
import { changedColumn, newColumn } from './columns';
import { Draft } from './draft';
import { addForeignKey, addIndex, alignKeyColumns, checkForeignKeys } from './foreign-keys';
import type { Hints, Subject } from './hints';
import { refusal } from './refusal';

function drop(draft: Draft, { table: name, column, constraint }: Subject): void {
  const table = draft.find(name);
  if (!table) return;
  if (constraint !== undefined) {
    const isOther = (part: { name?: string }): boolean => part.name !== constraint;
    return draft.update(table, {
      indexes: table.indexes.filter(isOther),
      foreignKeys: table.foreignKeys.filter(isOther),
    });
  }
  if (column === undefined) return void (draft.tables = draft.tables.filter((other) => other !== table));
  // What follows the table's name in an index's definition is its columns and its condition.
  const uses = ({ columns, special, sql = '' }: TableShape['indexes'][number]): boolean =>
    columns.includes(column) || (!!special && mentions(sql.slice(sql.indexOf('(')), column));
  draft.update(table, {
    columns: table.columns.filter((other) => other.name !== column),
    primary: table.primary.includes(column) ? [] : table.primary,
    indexes: table.indexes.filter((index) => !uses(index)),
    foreignKeys: table.foreignKeys.filter((key) => !key.columns.includes(column)),
    checks: table.checks?.filter((check) => !(check.owner ? [check.owner] : check.columns).includes(column)),
  });
}

/** A check that is written on a column goes only with that column. */
function checkDrops({ tables }: Draft): void {
  for (const table of tables) {
    for (const { owner, columns } of table.checks ?? []) {
      const gone = columns.find((name) => !columnNamed(table, name));
      if (gone === undefined) continue;
      throw refusal(
        `${labelOf(table, gone)} would be dropped, but the check on ${labelOf(table, owner)} uses it. Remove that check first, in a migration by hand.`,
      );
    }
  }
}

/** A native enum has one list of members, however many columns have it. */
function checkSharedEnums(draft: Draft, tables: readonly TableClaims[]): void {
  const first = new Map<string, ColumnClaim>();
  const membersIn = ({ column }: ColumnClaim): string[] | undefined => innermost(wishOf(column)).members?.map(String);
  for (const claims of draft.live.dialect.changeTypes ? tables : []) {
    for (const claim of claims.columns.filter(membersIn)) {
      const { type } = columnNamed(draft.find(claims)!, claim.name)!;
      const { members, sql, base = sql } = type.item ?? type;
      if (!members) continue;
      const other = first.get(base) ?? claim;
      first.set(base, other);
      if (sameSet(membersIn(other)!, membersIn(claim)!)) continue;
      throw refusal(
        `${describeSource(other)} and ${describeSource(claim)} share the enum ${base}, but list other members. Make them agree, or give one another \`dbType\`.`,
      );
    }
  }
}

function addColumns(draft: Draft, claims: TableClaims, all: readonly TableClaims[]): void {
  const keys = [
    ...[...claims.primaries, ...claims.indexes, ...claims.references].map((claim) => claim.columns),
    ...all.flatMap(({ references }) =>
      references.filter(({ target }) => target.name === claims.name).map((claim) => claim.references),
    ),
  ].flat();
  for (const claim of claims.columns) {
    const table = draft.find(claims)!;
    const present = columnNamed(table, claim.name);
    const place = { keyed: keys.includes(claim.name), strict: table.strict };
    draft.putColumn(
      table,
      present ? changedColumn(draft.live, claim, present, table, place) : newColumn(draft.live, claim, place),
    );
  }
}

function addPrimaryKey(draft: Draft, claims: TableClaims): void {
  const [claim] = claims.primaries;
  const table = draft.find(claims)!;
  if (!claim || sameSet(claim.columns, table.primary)) return;
  const hasLostKey = table.primary.length === 0 && claims.live?.primary.length !== 0;
  const isDescribed = claims.owners.some((owner) => !owner.implied);
  if (claim.implied ? !claims.live && !isDescribed : hasLostKey || !isUniqueIn(table, claim.columns)) {
    draft.update(table, { primary: claim.columns });
    // SQLite numbers an integer key unasked, and stops when it is no longer the key.
    for (const column of table.columns.filter(({ autoIncrement }) => autoIncrement && draft.live.dialect.inlineKeys)) {
      const isGiven = claims.columns.some((other) => other.name === column.name && !other.column.generated);
      if (isGiven) draft.putColumn(table, { ...column, autoIncrement: false });
    }
  }
}

function addIndexes(draft: Draft, claims: TableClaims): void {
  // Unique and longer ones come first, since they also serve the others.
  const unique = claims.primaries.map(({ columns }) => ({ columns, unique: true }));
  const declared = claims.indexes.toSorted(
    (a, b) => Number(b.unique) - Number(a.unique) || b.columns.length - a.columns.length,
  );
  for (const index of [...unique, ...declared]) addIndex(draft, claims, index);
}

function checkOutcome(draft: Draft, claims: TableClaims, warn: (warning: string) => void): void {
  const { live } = draft;
  const table = draft.find(claims)!;
  for (const { name } of table.columns.filter((column) => column.autoIncrement && table !== claims.live)) {
    const obstacle = live.dialect.cannotIncrement(name, table);
    if (obstacle)
      throw refusal(
        `${labelOf(table, name)} is generated, but ${obstacle} Make it the key, or fill it in another way.`,
      );
  }
  for (const claim of claims.columns) {
    const column = columnNamed(table, claim.name)!;
    const [difference] = columnDifferences(live, claim, column, table);
    const label = labelOf(table, claim.name);
    if (!difference) continue;
    const text = `${describeSource(claim)} ${difference.declared}, but ${label} ${difference.actual}`;
    if (difference.aspect === 'generated') warn(`${text}. Declare ${difference.advice}, or change the column by hand.`);
    else throw refusal(`${text} by another declaration. Make the declarations of that column agree.`);
  }
  const leftAlone = table.columns.filter(({ name }) => !claims.columns.some((claim) => claim.name === name));
  const isGrowing = table.columns.some(({ name }) => claims.live && !columnNamed(claims.live, name));
  const required = unfillableColumns(table, claims.columns);
  for (const { name } of claims.owners.every((owner) => owner.implied) ? [] : leftAlone) {
    const label = labelOf(table, name);
    const effect = required.includes(name) ? ', though inserts fail without it' : '';
    const rename = isGrowing ? `If it has a new name, pass --rename ${label}=<name>. ` : '';
    warn(`No entity describes ${label}, so it is left alone${effect}. ${rename}To drop it, pass --drop ${label}.`);
  }
}

function warnOfView(live: LiveSchema, claims: TableClaims, warn: (warning: string) => void): void {
  const view = claims.live;
  const differs = claims.columns.some((claim) => {
    const column = view && columnNamed(view, claim.name);
    return !column || columnDifferences(live, claim, column, view).length > 0;
  });
  const state = view ? `differs from ${describeSource(claims.owners[0])}` : 'does not exist';
  if (differs)
    warn(`The view ${labelOf(claims)} ${state}. An entity does not hold its query, so write that migration by hand.`);
}

/** The live schema with the least changes that make it fit the entities, still under its present names. */
export function targetOf(
  live: LiveSchema,
  all: readonly TableClaims[],
  hints: Hints,
  warn: (warning: string) => void,
): Catalog {
  const draft = new Draft(live, hints);
  const tables = all.filter((claims) => !claims.view && !belongsToKnex(live, claims));
  for (const subject of hints.drops) drop(draft, subject);
  checkDrops(draft);
  for (const claims of tables) {
    const { name, schema } = claims;
    if (!claims.live)
      draft.tables.push({ name, schema, view: false, columns: [], primary: [], indexes: [], foreignKeys: [] });
    addColumns(draft, claims, tables);
    addPrimaryKey(draft, claims);
    addIndexes(draft, claims);
  }
  for (const claims of tables) {
    for (const claim of claims.references) if (!belongsToKnex(live, claim.target)) addForeignKey(draft, claims, claim);
  }
  alignKeyColumns(draft, tables);
  checkForeignKeys(draft);
  checkSharedEnums(draft, tables);
  for (const claims of tables) checkOutcome(draft, claims, warn);
  for (const claims of all) if (claims.view) warnOfView(live, claims, warn);
  return draft.toCatalog();
}
