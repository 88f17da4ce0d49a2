import { columnNamed, sameSet, type TableShape } from '../../dialects/ddl/shapes';
import { suggest } from '../../errors/suggest';
import { describeSource, type Claim, type TableClaims } from '../compare/claims';
import { columnDifferences, type Difference } from '../compare/column-differences';
import { foreignKeyFor, hasIndex, isUniqueIn, otherActions, unfillableColumns } from '../compare/keys';
import { wishOf } from '../compare/wishes';
import { labelOf, type LiveSchema } from '../live-schema';
import { siteOf, type Finding, type Graded } from './finding';
import { storageFindings } from './storage';

const MAKE = '`rowbound migrate:make`';

const CODES: Record<Difference['aspect'], Finding['code']> = {
  type: 'type',
  size: 'type',
  members: 'type',
  nullable: 'nullable',
  generated: 'default',
  default: 'default',
};

const listOf = (names: readonly string[]): string => `(${names.join(', ')})`;

function nearMiss(name: string, known: string[]): string {
  const sentence = suggest(name, known);
  return sentence.startsWith('Did') ? ` ${sentence}` : '';
}

function missingTable({ catalog }: LiveSchema, claims: TableClaims): Graded {
  const [owner] = claims.owners;
  const create = claims.view ? 'Create the view in a migration' : `Run the migrations, create it with ${MAKE}`;
  return {
    code: 'missing_table',
    ...siteOf(owner, claims),
    message: `${describeSource(owner)} needs the ${claims.view ? 'view' : 'table'} ${labelOf(claims)}, which does not exist.`,
    remedy: `${create}, or correct the name.${nearMiss(
      claims.name,
      catalog.tables.map(({ name }) => name),
    )}`,
  };
}

function* columnFindings(live: LiveSchema, claims: TableClaims, table: TableShape): Generator<Graded> {
  const unclaimed = table.columns
    .map(({ name }) => name)
    .filter((name) => !claims.columns.some((claim) => claim.name === name));
  for (const claim of claims.columns) {
    const present = columnNamed(table, claim.name);
    const [site, label] = [siteOf(claim, table, [claim.name]), labelOf(table, claim.name)];
    const how = table.view ? 'in the view' : `with ${MAKE}`;
    if (!present) {
      const message = `${describeSource(claim)} needs the column ${label}, which does not exist.`;
      const remedy = `Add it ${how}, or correct the name.${nearMiss(claim.name, unclaimed)}`;
      yield { code: 'missing_column', ...site, message, remedy };
      continue;
    }
    for (const { aspect, harmless, declared, actual, advice } of columnDifferences(live, claim, present, table)) {
      const message = `${describeSource(claim)} ${declared}, but ${label} ${actual}.`;
      const remedy = `Declare ${advice}${present.computed || (present.alwaysNumbered && aspect === 'generated') ? '' : `, or change the column ${how}`}.`;
      yield { code: CODES[aspect], ...site, message, remedy, harmless };
    }
  }
}

/** 'int' states no size, so a small integer is no difference for a migration to remove. But a write may not fit. */
function* smallIntegers(claims: TableClaims, table: TableShape): Generator<Graded> {
  for (const claim of claims.columns) {
    const { kind, members } = wishOf(claim.column);
    const type = columnNamed(table, claim.name)?.type;
    if (kind !== 'int' || members || claim.implied || claim.column.dbType !== undefined) continue;
    // A foreign key has the size of what it points at.
    if (
      type?.kind !== 'int' ||
      (type.bits ?? 32) >= 32 ||
      table.foreignKeys.some((key) => key.columns.includes(claim.name))
    )
      continue;
    yield {
      code: 'type',
      ...siteOf(claim, table, [claim.name]),
      message: `${describeSource(claim)} is 'int', but ${labelOf(table, claim.name)} is ${type.sql}, which holds fewer numbers.`,
      remedy: `Declare \`dbType: '${type.sql}'\`, or declare \`dbType: 'integer'\` and widen the column with ${MAKE}.`,
      harmless: true,
    };
  }
}

function* requiredFindings(claims: TableClaims, table: TableShape): Generator<Graded> {
  const [owner] = claims.owners;
  for (const name of unfillableColumns(table, claims.columns)) {
    yield {
      code: 'required_column',
      ...siteOf(owner, table, [name]),
      message: `${labelOf(table, name)} is NOT NULL with no default, and ${describeSource(owner)} has no property for it, so it cannot insert.`,
      remedy: 'Add a property for it, or give the column a default or let it be NULL.',
      // A trigger may fill it.
      harmless: table.hasInsertTrigger,
    };
  }
}

function* keyFindings(claims: TableClaims, table: TableShape): Generator<Graded> {
  const label = labelOf(table);
  const about = (
    code: Finding['code'],
    claim: Claim & { columns: readonly string[] },
    message: string,
    remedy: string,
  ): Graded => ({
    code,
    ...siteOf(claim, table, claim.columns),
    message: `${describeSource(claim)} ${message}.`,
    remedy,
  });
  for (const claim of claims.primaries) {
    const harmless = isUniqueIn(table, claim.columns);
    if (claim.implied && !harmless) {
      const message = `links through ${label}, where ${listOf(claim.columns)} is not unique, so a link can be there twice`;
      yield { ...about('unique', claim, message, `Add a unique index with ${MAKE}.`), harmless: true };
    } else if (!claim.implied && !sameSet(claim.columns, table.primary)) {
      const actual = table.primary.length > 0 ? `that of ${label} is ${listOf(table.primary)}` : `${label} has none`;
      const remedy = `Mark the table's own key \`primary: true\`, or change the key ${harmless ? 'in a migration' : `with ${MAKE}`}.`;
      yield {
        ...about('primary_key', claim, `makes ${listOf(claim.columns)} the primary key, but ${actual}`, remedy),
        harmless,
      };
    }
  }
  for (const claim of claims.indexes.filter((index) => !hasIndex(table, index))) {
    const kind = claim.unique ? 'unique' : 'index';
    const message = `declares ${claim.unique ? 'a unique' : 'an'} index on ${listOf(claim.columns)}, which ${label} does not have`;
    yield {
      ...about(kind, claim, message, `Add it with ${MAKE}, or remove the declaration.`),
      harmless: !claim.unique,
    };
  }
  for (const claim of claims.references) {
    const key = foreignKeyFor(table, claim);
    const from = `${label} ${listOf(claim.columns)}`;
    if (!key) {
      const message = `has no foreign key from ${from} to ${labelOf(claim.target)} ${listOf(claim.references)}`;
      const remedy = `Add it with ${MAKE}${claim.implied ? '' : ', or declare `foreignKey: false`'}.`;
      yield { ...about('foreign_key', claim, message, remedy), harmless: !claim.onDelete && !claim.onUpdate };
      continue;
    }
    for (const event of otherActions(key, claim)) {
      const message = `has \`${event}: '${claim[event]}'\`, but the foreign key on ${from} has '${key[event]}'`;
      yield about('foreign_key', claim, message, `Declare that, or change the key with ${MAKE}.`);
    }
  }
}

export async function structureFindings(live: LiveSchema, claims: TableClaims): Promise<Graded[]> {
  const table = claims.live;
  if (!table) return [missingTable(live, claims)];
  const found = [...columnFindings(live, claims, table)];
  if (!claims.view)
    found.push(...smallIntegers(claims, table), ...requiredFindings(claims, table), ...keyFindings(claims, table));
  for (const claim of claims.columns) found.push(...(await storageFindings(live, claim, table)));
  return found;
}
