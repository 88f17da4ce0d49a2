import { types } from 'node:util';
import { isPlainObject } from '../../entities/formats';
import type { Input } from '../../entities/options';
import { describe } from '../../errors/describe';
import { fail, Failure, mismatch, notA, visit } from '../failure';
import type { Keys } from './keys';

type Form = Iterable<[string, unknown]>;

const FORMS = new Set(['URLSearchParams', 'FormData']);
const STEPS = /^[^.[\]]+(?:\.[^.[\]]+|\[[^[\]]*\])+$/;

/** By tag, because touching the global `FormData` loads Node's whole fetch client. */
export function isForm(value: unknown): value is Form {
  return FORMS.has((value as { [Symbol.toStringTag]?: string } | undefined)?.[Symbol.toStringTag] ?? '');
}

/** A form's fields under one name: the values given for it, and the names below it. */
interface Branch {
  values: unknown[];
  children: Map<string, Branch>;
}

function branchValue({ values, children }: Branch): unknown {
  if (children.size === 0) return values.length === 1 ? values[0] : values;
  const record = branchRecord(children);
  // Any other numbers may be ids, so they stay keys.
  return Object.keys(record).every((name, at) => name === String(at)) ? Object.values(record) : record;
}

function branchRecord(children: Map<string, Branch>): Input {
  const record: Record<string, unknown> = Object.create(null);
  for (const [name, child] of children) record[name] = branchValue(child);
  return record;
}

/** Reads `tags=a&tags=b`, `tags[]=a`, `address.city=x` and `items[0][price]=1`. Only declared names nest. */
function formRecord(form: Form, keys: Keys, loose: boolean, depth: number): Input | Failure {
  const root: Branch = { values: [], children: new Map() };
  for (const [name, value] of form) {
    const parts = !keys.find(name, loose) && STEPS.test(name) ? name.split(/[.[\]]+/).filter(Boolean) : [];
    const steps = parts.length > 0 && (keys.find(parts[0], loose) || keys.entity.columns.length === 0) ? parts : [name];
    visit(depth + steps.length - 1, steps.length);
    let branch = root;
    let clashes = false;
    for (const step of steps) {
      clashes ||= branch.values.length > 0;
      if (!branch.children.has(step)) branch.children.set(step, { values: [], children: new Map() });
      branch = branch.children.get(step)!;
    }
    if (clashes || branch.children.size > 0) {
      return fail('ambiguous', `the field ${describe(name)} makes one name both a value and a group. Rename it.`);
    }
    branch.values.push(value);
  }
  return branchRecord(root.children);
}

/** An instance holds its values under their properties, which may be other columns' origins. */
function instanceRecord(instance: Input, { entity }: Keys, withExtras: boolean): Input {
  const record: Record<string, unknown> = Object.create(null);
  if (withExtras) for (const key of Object.keys(instance)) if (!entity.byProperty.has(key)) record[key] = instance[key];
  for (const { name, property } of entity.columns) record[name] = instance[property];
  return record;
}

/** Any accepted kind of input as an object to read keys from. */
export function recordOf(
  input: unknown,
  keys: Keys,
  { loose, keeps }: { loose: boolean; keeps: boolean },
  depth: number,
): Input | Failure {
  if (typeof input !== 'object' || input === null || Array.isArray(input)) return notA('an object', input);
  if (isPlainObject(input)) return input;
  if (input instanceof keys.entity.target) return instanceRecord(input as Input, keys, keeps);
  if (isForm(input)) return formRecord(input, keys, loose, depth);
  if (types.isPromise(input)) return mismatch('an object', input, 'invalid_type', 'Await it first.');
  if (types.isDate(input) || types.isSet(input) || ArrayBuffer.isView(input)) return mismatch('an object', input);
  const record: Record<string, unknown> = Object.create(null);
  if (types.isMap(input)) {
    visit(depth, input.size);
    for (const [key, value] of input) {
      if (typeof key !== 'string' && typeof key !== 'number') return mismatch('a Map with string keys', key);
      record[key] = value;
    }
    return record;
  }
  // Another layer's object may offer its values through getters.
  Object.assign(record, input);
  for (const { name, property } of keys.entity.columns) {
    for (const key of [name, property]) {
      const value = key in Object.prototype || key in record ? undefined : (input as Input)[key];
      if (value !== undefined && typeof value !== 'function') record[key] = value;
    }
  }
  return record;
}

/** Whether a value is one of the containers that loose input comes in. */
export function isRecordLike(value: object): boolean {
  return isPlainObject(value) || types.isMap(value) || isForm(value);
}
