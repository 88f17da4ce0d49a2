import { Column, Table } from 'rowbound';

/** A class declared by calls, as plain JavaScript would. Each column is a type, or a type and its options. */
export function declare(columns: Record<string, any>, table?: string, tableOptions?: object): any {
  class Subject {}
  for (const [property, spec] of Object.entries(columns)) {
    const [type, options] = Array.isArray(spec) ? spec : [spec];
    Column(type, options)(Subject.prototype, property);
  }
  if (table) Table(table, tableOptions)(Subject);
  return Subject;
}

export const ID = ['int', { primary: true, generated: true }];

/** What `work` throws or rejects with. It is an error for it to succeed. */
export async function failureOf(work: Promise<unknown> | (() => unknown)): Promise<any> {
  try {
    await (typeof work === 'function' ? work() : work);
  } catch (error) {
    return error;
  }
  throw new Error('Expected a failure.');
}
