import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { globSync } from 'tinyglobby';
import type { Class } from '../entities/column-types';
import { isAnnotated } from '../entities/declarations';
import { RowboundError } from '../errors/rowbound-error';
import { loadModule } from '../schema/load-module';

export const ENTITIES_FLAG = {
  entities: {
    value: 'file, folder or glob',
    required: true,
    many: true,
    about: 'The .ts or .js files that export the entities. May be repeated.',
  },
} as const;

/** `--knexfile` changes the working directory, and `--entities` is relative to where the user stands. */
const START = process.cwd();

const SOURCE = /\.[cm]?[jt]s$/;
const NO_ENTITIES = /\.(?:d|test|spec)\.[cm]?[jt]s$/;

function filesFor(pattern: string): string[] {
  const path = resolve(START, pattern);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats?.isFile()) return [path];
  const [glob, cwd] = stats?.isDirectory() ? ['**', path] : [pattern, START];
  const found = new Set(globSync(glob, { cwd, absolute: true, ignore: ['**/node_modules/**', '**/__tests__/**'] }));
  // Output that was compiled beside its source would declare each class a second time.
  const isOutput = (file: string): boolean => file.endsWith('js') && found.has(`${file.slice(0, -2)}ts`);
  const files = [...found].filter((file) => SOURCE.test(file) && !NO_ENTITIES.test(file) && !isOutput(file));
  if (files.length > 0) return files.sort().map((file) => resolve(file));
  throw new RowboundError('NO_ENTITIES', `--entities ${pattern} matches no .ts or .js file.`);
}

/** A class may be exported by name, as the default, or in a list. */
function classesOf(exported: unknown): Class[] {
  const membersOf = (value: unknown): unknown[] =>
    typeof value === 'object' && value !== null ? Object.values(value).flat() : [value];
  return [...membersOf(exported), ...membersOf(Object(exported).default)].filter(isAnnotated);
}

/** Every annotated class that the files export, with or without a table, each once. */
export async function loadEntities(patterns: readonly string[]): Promise<Class[]> {
  const classes = new Set<Class>();
  for (const file of patterns.flatMap(filesFor)) {
    for (const target of classesOf(await loadModule(file))) classes.add(target);
  }
  if (classes.size > 0) return [...classes];
  throw new RowboundError(
    'NO_ENTITIES',
    `--entities ${patterns.join(' ')} exports no annotated class. Export the entities, and run the project's own copy of rowbound.`,
  );
}
