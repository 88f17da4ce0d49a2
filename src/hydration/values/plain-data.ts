import { types } from 'node:util';
import { isPlainObject } from '../../entities/formats';
import { Failure, merge, mismatch, visit } from '../failure';

/** Sets an own property, even one named `__proto__`. */
export function put(target: Record<string, unknown>, key: string, value: unknown): void {
  if (key !== '__proto__') target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

/** Copies arrays, plain objects, maps, sets, dates and bytes. Instances of other classes cannot be copied, and are shared. */
export function copyData<T>(value: T, frozen = false, depth = 0): T {
  if (typeof value !== 'object' || value === null) return value;
  let copy: unknown;
  if (Array.isArray(value)) {
    visit(depth, value.length);
    copy = value.map((item) => copyData(item, frozen, depth + 1));
  } else if (isPlainObject(value)) {
    const keys = Object.keys(value);
    visit(depth, keys.length);
    const record = (copy = {});
    for (const key of keys) put(record, key, copyData(value[key], frozen, depth + 1));
  } else if ((types.isMap(value) || types.isSet(value)) && isPlainObject(Object.getPrototypeOf(value))) {
    const entries = copyData([...value], frozen, depth) as [unknown, unknown][];
    return (types.isMap(value) ? new Map(entries) : new Set(entries)) as T;
  } else if (types.isDate(value)) return new Date(value.getTime()) as T;
  else return (Buffer.isBuffer(value) ? Buffer.from(value) : value) as T;
  return (frozen ? Object.freeze(copy) : copy) as T;
}

/** Freezes an instance of our own making. Its plain data may be the caller's, so that is swapped for frozen copies. */
export function freezeInstance<T extends object>(instance: T): T {
  if (ArrayBuffer.isView(instance)) return instance;
  const members = instance as Record<string, unknown>;
  for (const key of Object.keys(members)) {
    const value = members[key];
    if (Array.isArray(value) || isPlainObject(value)) Reflect.set(members, key, copyData(value, true));
  }
  return Object.freeze(instance);
}

/** A copy of a value that JSON gives back unchanged. Anything else, such as a Date or NaN, fails. */
export function checkJson(value: unknown, depth: number): unknown {
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return value;
  const isArray = Array.isArray(value);
  if (!isArray && !isPlainObject(value)) return mismatch('a JSON value', value);
  const keys = isArray ? undefined : Object.keys(value);
  const size = (keys ?? (value as unknown[])).length;
  visit(depth, size);
  const copy = (isArray ? [] : {}) as Record<string, unknown>;
  let failure: Failure | undefined;
  for (let at = 0; at < size && !failure?.isFull; at++) {
    const key = keys ? keys[at] : at;
    const member = (value as Record<string, unknown>)[key];
    if (member === undefined && keys) continue;
    const checked = checkJson(member, depth + 1);
    if (checked instanceof Failure) failure = merge(failure, checked.at(key));
    else put(copy, key as string, checked);
  }
  return failure ?? copy;
}
