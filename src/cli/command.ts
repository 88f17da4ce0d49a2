import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { UsageError } from '../errors/rowbound-error';
import { suggest } from '../errors/suggest';

export interface Flag {
  about: string;
  /** What the flag takes, as help names it. A flag without this is a switch. */
  value?: string;
  required?: true;
  /** It may be given several times. */
  many?: true;
  /** Its value is made absolute, since `--knexfile` changes the working directory. */
  path?: true;
}

type Flags = Record<string, Flag>;

type ValueOf<F extends Flag> = F extends { many: true }
  ? string[]
  : F extends { value: string }
    ? string | (F extends { required: true } ? never : undefined)
    : boolean;

export type Values<F extends Flags> = { [Name in keyof F]: ValueOf<F[Name]> };

export interface Command<F extends Flags = Flags> {
  name: string;
  /** One sentence, for the list of commands. */
  summary: string;
  /** More for the command's own help. */
  details?: string;
  /** The name of its one positional argument, which is then required. */
  operand?: string;
  flags: F;
  /** Returns 1 for a finding. A `UsageError` exits with 2, and any other error with 1. */
  run(flags: Values<F>, operand: string): Promise<0 | 1 | void>;
}

/** Types a command's `run` from its flags. */
export function command<const F extends Flags>(definition: Command<F>): Command {
  return definition as unknown as Command;
}

function valueOf(name: string, flag: Flag, given: (string | undefined)[]): string | string[] | boolean | undefined {
  if (flag.value === undefined) {
    if (given.some((value) => value !== undefined)) throw new UsageError(`--${name} takes no value.`);
    return given.length > 0;
  }
  if (flag.required && given.length === 0) throw new UsageError(`--${name} <${flag.value}> is required.`);
  if (!flag.many && given.length > 1) throw new UsageError(`--${name} is given more than once.`);
  const values = given.map((value) => {
    if (!value || value.startsWith('--')) throw new UsageError(`--${name} needs a value: --${name} <${flag.value}>.`);
    return flag.path ? resolve(value) : value;
  });
  return flag.many ? values : values[0];
}

export function parse({ flags, operand }: Command, args: string[]): [flags: Values<Flags>, operand: string] {
  const names = Object.keys(flags);
  const options = Object.fromEntries(
    names.map((name) => [name, { type: flags[name].value === undefined ? 'boolean' : 'string' } as const]),
  );
  const given = new Map(names.map((name) => [name, [] as (string | undefined)[]]));
  const operands: string[] = [];
  let last: string | undefined;
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind === 'option') {
      const known = names.map((name) => `--${name}`);
      if (!given.has(token.name))
        throw new UsageError(`There is no ${token.rawName}. ${suggest(token.rawName, known)}`);
      given.get((last = token.name))!.push(token.value);
    } else if (token.kind === 'positional') {
      // A shell turns an unquoted glob into several arguments.
      const continuesList = last !== undefined && flags[last].many && (operand === undefined || operands.length > 0);
      (continuesList ? given.get(last!)! : operands).push(token.value);
    }
  }
  const extra = operands[operand === undefined ? 0 : 1];
  if (extra !== undefined) throw new UsageError(`Unexpected argument "${extra}".`);
  const values = Object.fromEntries(names.map((name) => [name, valueOf(name, flags[name], given.get(name)!)]));
  if (operand !== undefined && !operands[0]) throw new UsageError(`<${operand}> is required.`);
  return [values as Values<Flags>, operands[0]];
}
