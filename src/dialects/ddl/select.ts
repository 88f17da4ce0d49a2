import type { Session } from '../session';

/** The rows of a query that runs once. `Values` is what the caller knows each to hold. */
export async function select<Values extends unknown[]>(
  session: Session,
  sql: string,
  params: unknown[] = [],
): Promise<Values[]> {
  return (await session.run({ sql, method: 'select', reusable: false }, params)).rows as Values[];
}

export function groupBy<T, Key>(items: readonly T[], keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}
