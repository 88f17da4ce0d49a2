import type { Command, Flag } from './command';

const STATUSES = 'Exit status: 0 fine, 1 a finding or failure, 2 wrong usage.';

function table(rows: [string, string][]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join('\n');
}

function spell(name: string, { value }: Flag): string {
  return value === undefined ? `--${name}` : `--${name} <${value}>`;
}

export function overview(commands: readonly Command[]): string {
  return [
    'Usage: rowbound <command> [options]',
    `Commands:\n${table(commands.map(({ name, summary }) => [name, summary]))}`,
    'Run `rowbound <command> --help` for its options, and `rowbound --version` for the version.',
    STATUSES,
  ].join('\n\n');
}

export function helpFor({ name, summary, details, operand, flags }: Command): string {
  const entries = Object.entries(flags);
  const required = entries.filter(([, flag]) => flag.required).map((entry) => spell(...entry));
  const rows = entries.map(([key, flag]): [string, string] => [spell(key, flag), flag.about]);
  return [
    ['Usage: rowbound', name, ...(operand ? [`<${operand}>`] : []), ...required, '[options]'].join(' '),
    details ? `${summary}\n${details}` : summary,
    `Options:\n${table([...rows, ['-h, --help', 'Show this help.']])}`,
    STATUSES,
  ].join('\n\n');
}
