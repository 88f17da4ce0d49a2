import { tableOf } from '../../entities/entity';
import type { Outgoing, Reread } from '../dialect';
import type { Session } from '../session';

/** Below this, asking about the table costs more than it saves. */
const FEWEST_ROWS = 500;

/** The key that doubles as the rowid, if the table is an ordinary one that no trigger watches. No row if it is not. */
const ROWID_ALIAS = `
  select (select name from pragma_table_info(list.name, list.schema) where pk = 1 and type = 'integer' collate nocase)
  from pragma_table_list as list
  where list.name = ? collate nocase and list.schema = 'main' and list.type = 'table' and not list.wr
    and not exists (select 1 from sqlite_schema where type = 'trigger' and tbl_name = list.name collate nocase)
    and not exists (select 1 from sqlite_temp_schema where tbl_name = list.name collate nocase)`;

/**
 * RETURNING more than doubles the cost of an insert. Where SQLite numbers the new rows itself, one after another,
 * reading that range back gives the same rows in the same order for much less.
 */
export async function rereadByRowid(
  session: Session,
  { entity, columns, rows }: Outgoing,
): Promise<Reread | undefined> {
  const table = tableOf(entity);
  if (rows.length < FEWEST_ROWS || table.schema !== undefined) return undefined;
  const ask = async (sql: string, ...params: unknown[]): Promise<unknown[][]> =>
    (await session.run({ sql, method: 'select', reusable: true, secret: entity.hasSecrets }, params)).rows;

  const [alias] = await ask(ROWID_ALIAS, session.storedName(table.name));
  const rowidNames = [String(alias?.[0]).toLowerCase(), 'rowid', '_rowid_', 'oid'];
  const isNumberedByCaller = columns.some(
    ({ name }, at) =>
      rowidNames.includes(session.storedName(name).toLowerCase()) && rows.some((row) => row[at] !== undefined),
  );
  if (!alias || isNumberedByCaller) return undefined;
  // Near the end of the range, SQLite picks unused rowids at random.
  const from = session.table(table);
  const [[highest]] = await ask(`select max(_rowid_) from ${from}`);
  if (Math.abs(Number(highest)) > 2 ** 52) return undefined;

  const list = columns.map(({ name }) => session.quote(name)).join(', ');
  return ({ count }) =>
    ask(
      `select ${list} from ${from} where _rowid_ between last_insert_rowid() - cast(? as integer) + 1 and last_insert_rowid() order by _rowid_`,
      count,
    );
}
