import { describe } from './describe';
import { UsageError } from './rowbound-error';

const LONGEST_COMPARED = 64;
const MOST_LISTED = 20;

function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, at) => at);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(previous[j] + 1, row[j - 1] + 1, previous[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
    }
    previous = row;
  }
  return previous[b.length];
}

/** A sentence that names the known name closest to `given`, or lists the known names when none is close. */
export function suggest(given: unknown, known: Iterable<string>): string {
  const names = [...known];
  if (names.length === 0) return 'There are none.';
  const text = typeof given === 'string' ? given.slice(0, LONGEST_COMPARED).toLowerCase() : '';
  const [best] = names
    .map((name) => ({ name, distance: editDistance(text, name.toLowerCase()) }))
    .sort((a, b) => a.distance - b.distance);
  if (text !== '' && best.distance <= Math.max(2, text.length / 2)) return `Did you mean "${best.name}"?`;
  return `Use one of: ${names.slice(0, MOST_LISTED).join(', ')}${names.length > MOST_LISTED ? ', …' : ''}.`;
}

/** Refuses a misspelt option, which would otherwise be ignored without a word. */
export function checkOptions(call: string, options: unknown, known: ReadonlySet<string>): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new UsageError(`${call} takes an object of options, got ${describe(options)}.`);
  }
  for (const key in options) {
    if (!known.has(key)) throw new UsageError(`${call} has no option ${describe(key)}. ${suggest(key, known)}`);
  }
}

/** Refuses an option's value unless it is absent or one of `choices`. */
export function checkChoice(option: string, value: unknown, choices: readonly (string | boolean)[]): void {
  if (value === undefined || choices.includes(value as string)) return;
  throw new UsageError(`${option} cannot be ${describe(value)}. ${suggest(value, choices.map(String))}`);
}
