import { columnNamed, type TableShape } from '../../dialects/ddl/shapes';
import { describeSource, type ColumnClaim } from '../compare/claims';
import { wishOf } from '../compare/wishes';
import { labelOf, type LiveSchema } from '../live-schema';
import { siteOf, type Graded } from './finding';

const OF_SEVERAL_FORMS = ['datetime', 'date', 'boolean'];

/** Values in another form than the declared one load, but no filter finds them. */
export async function storageFindings(live: LiveSchema, claim: ColumnClaim, table: TableShape): Promise<Graded[]> {
  const { kind, storage } = wishOf(claim.column);
  const present = columnNamed(table, claim.name);
  if (!present || table.view || claim.implied || !OF_SEVERAL_FORMS.includes(kind)) return [];
  const seen = await live.dialect.observe?.(live.session, table, present);
  if (seen?.kind !== kind) return [];
  const label = labelOf(table, claim.name);
  const finding = (message: string, remedy: string): Graded[] => [
    { code: 'storage', ...siteOf(claim, table, [claim.name]), message, remedy, harmless: true },
  ];
  const isLeftToDatabase = claim.column.default === undefined && !claim.column.role;
  const caveat = seen.warning ?? (isLeftToDatabase ? seen.strayDefault : undefined);
  if (caveat) return finding(`${describeSource(claim)} reads ${label}, which ${caveat.problem}`, caveat.remedy);

  const usual = kind === 'datetime' ? 'text' : undefined;
  const found = seen.storage ?? usual;
  if (found === (storage ?? usual)) return [];
  return finding(
    `${describeSource(claim)} writes dates in another form than ${label} holds, so filters miss rows.`,
    `Declare ${found ? `\`storage: '${found}'\`` : 'it without `storage`'}, or convert the rows.`,
  );
}
