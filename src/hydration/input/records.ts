import { types } from 'node:util';
import { isPlainObject } from '../../entities/formats';
import type { Input } from '../../entities/options';
import { describe } from '../../errors/describe';
import { fail, Failure, mismatch, visit } from '../failure';
import type { Keys } from './keys';

type Form = Iterable<[string, unknown]>;

const FORMS = new Set(['URLSearchParams', 'FormData']);
const STEPS = /^[^.[\]]+(?:\.[^.[\]]+|\[[^[\]]*\])+$/;

/** By tag, because touching the global `FormData` loads Node's whole fetch client. */
function isForm(value: object): value is Form {
  return FORMS.has((value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag]!);
}

/** A form's fields under one name: the values given for it, and the names below it. */
interface Branch {
  values: unknown[];
  children: Map<string, Branch>;
}

/** The objects that a form's nested names made. As in the form itself, one value in them may be a list of one. */
const formRecords = new WeakSet<object>();

function branchValue({ values, children }: Branch): unknown {
  if (children.size === 0) return values.length === 1 ? values[0] : values;
  const names = [...children.keys()];
  if (!names.every((name) => /^\d{1,9}$/.test(name))) return branchRecord(children);
  return names.sort((a, b) => Number(a) - Number(b)).map((name) => branchValue(children.get(name)!));
}

function branchRecord(children: Map<string, Branch>): Input {
  const record: Record<string, unknown> = Object.create(null);
  for (const [name, child] of children) record[name] = branchValue(child);
  formRecords.add(record);
  return record;
}

/** Reads `tags=a&tags=b`, `tags[]=a`, `address.city=x` and `items[0][price]=1`. */
function formRecord(form: Form, keys: Keys, depth: number): Input | Failure {
  const root: Branch = { values: [], children: new Map() };
  for (const [name, value] of form) {
    const steps = !keys.find(name) && STEPS.test(name) ? name.split(/[.[\]]+/).filter(Boolean) : [name];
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

function withLists(record: Input, keys: Keys, loose: boolean): Input {
  const listed: Record<string, unknown> = Object.create(null);
  for (const [key, value] of Object.entries(record)) {
    const isOne = keys.find(key, loose)?.type.kind === 'array' && !Array.isArray(value) && value !== '';
    listed[key] = isOne ? [value] : value;
  }
  return listed;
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
  if (typeof input !== 'object' || input === null || Array.isArray(input)) return mismatch('an object', input);
  if (isPlainObject(input)) return formRecords.has(input) ? withLists(input, keys, loose) : input;
  if (input instanceof keys.entity.target) return instanceRecord(input as Input, keys, keeps);
  if (isForm(input)) {
    const record = formRecord(input, keys, depth);
    return record instanceof Failure ? record : withLists(record, keys, loose);
  }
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
