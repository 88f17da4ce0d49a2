import { check, type CheckOptions, type CheckResult, type Finding } from '../../schema/check/check';
import { command } from '../command';
import { CONNECTION_FLAGS, withConnection } from '../connection';
import { ENTITIES_FLAG, loadEntities } from '../entities';

const CLEAR_LINE = '\r\x1b[K';

const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;

const showProgress: CheckOptions['onProgress'] = ({ table, rows }) => {
  process.stderr.write(`${CLEAR_LINE}${table.replace(/\p{Cc}/gu, ' ').slice(0, 50)}: ${counted(rows, 'row')}`);
};

function report({ ok, findings, warnings, tables, rows }: CheckResult): string {
  const entry = ({ message, remedy }: Finding): string => `${message}\n${remedy}\n`;
  const scope = counted(tables, 'table') + (rows === undefined ? '' : ` and ${counted(rows, 'row')}`);
  const verdict = ok ? 'the entities match the database' : counted(findings.length, 'finding');
  const rest = warnings.length > 0 ? `, with ${counted(warnings.length, 'warning')}` : '';
  return [
    ...findings.map(entry),
    ...warnings.map((warning) => `Warning: ${entry(warning)}`),
    `Checked ${scope}: ${verdict}${rest}.`,
  ].join('\n');
}

export const checkCommand = command({
  name: 'check',
  summary: 'Compare entities with the live schema.',
  details: 'It writes nothing. A finding makes it exit with 1, and a warning does not.',
  flags: {
    ...ENTITIES_FLAG,
    data: { about: 'Also load every row, and list those that fail by primary key.' },
    json: { about: 'Print the result as JSON.' },
    ...CONNECTION_FLAGS,
  },
  run: (flags) =>
    withConnection(flags, 'refuse', async (knex) => {
      const entities = await loadEntities(flags.entities);
      const onProgress = flags.data && process.stderr.isTTY ? showProgress : undefined;
      const result = await check(knex, entities, { data: flags.data, onProgress }).finally(() => {
        if (onProgress) process.stderr.write(CLEAR_LINE);
      });
      console.log(flags.json ? JSON.stringify(result, undefined, 2) : report(result));
      return result.ok ? 0 : 1;
    }),
});
