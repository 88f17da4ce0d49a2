import {
  isRequired,
  leadsWith,
  sameSet,
  sameTable,
  uniqueKeysOf,
  type ForeignKeyShape,
  type TableShape,
} from '../../dialects/ddl/shapes';
import type { ReferentialAction } from '../../entities/options';
import type { IndexClaim, ReferenceClaim } from './claims';

export function isUniqueIn(table: TableShape, columns: readonly string[]): boolean {
  return uniqueKeysOf(table).some((key) => sameSet(key, columns));
}

/** Indexes are told apart by what they do, not by their names. */
export function hasIndex(table: TableShape, { columns, unique }: Pick<IndexClaim, 'columns' | 'unique'>): boolean {
  if (unique) return isUniqueIn(table, columns);
  const plain = table.indexes.filter((index) => !index.special).map((index) => index.columns);
  return [table.primary, ...plain].some((key) => leadsWith(key, columns));
}

export function foreignKeyFor(table: TableShape, claim: ReferenceClaim): ForeignKeyShape | undefined {
  return table.foreignKeys.find(
    ({ columns, target, references }) =>
      sameTable(target, claim.target) &&
      sameSet(columns, claim.columns) &&
      columns.every((name, at) => claim.references[claim.columns.indexOf(name)] === references[at]),
  );
}

/** Some databases report either of the two refusals as the other. */
const effectOf = (action: ReferentialAction): ReferentialAction => (action === 'restrict' ? 'no action' : action);

/** The actions that a relation states and its foreign key does not have. */
export function otherActions(key: ForeignKeyShape, claim: ReferenceClaim): ('onDelete' | 'onUpdate')[] {
  return (['onDelete', 'onUpdate'] as const).filter(
    (event) => effectOf(claim[event] ?? key[event]) !== effectOf(key[event]),
  );
}

/** The columns that every insert must fill, and that no entity knows. */
export function unfillableColumns(table: TableShape, claimed: readonly { name: string }[]): string[] {
  return table.columns
    .filter(isRequired)
    .map(({ name }) => name)
    .filter((name) => !claimed.some((claim) => claim.name === name));
}
