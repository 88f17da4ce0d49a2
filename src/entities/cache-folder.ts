import { closeSync, fstatSync, openSync, readFileSync, readSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { messageOf, StaleMetadataError } from '../errors/rowbound-error';
import { match } from './cache-format';
import type { Class } from './column-types';

export const METADATA_FILE = 'metadata.json';
export const LAST_LINE = '// end of hydrators';

/** Hydrators are spread over files, so that a first query parses few of them. */
const CLASSES_PER_FILE = 16;

export type Precompiled = (...bindings: never[]) => unknown;

const hydratorFiles = new WeakMap<Class, string>();

const fileNumber = (place: number): number => Math.floor(place / CLASSES_PER_FILE);

/** The checksum in the name ties the file to its metadata, whose renaming into place switches the whole cache at once. */
export function hydratorFileName(checksum: string, place: number): string {
  return `hydrators-${checksum}-${fileNumber(place)}.cjs`;
}

function endingOf(file: string): string {
  const descriptor = openSync(file, 'r');
  try {
    const ending = Buffer.alloc(LAST_LINE.length + 8);
    const start = Math.max(0, fstatSync(descriptor).size - ending.length);
    return ending.toString('utf8', 0, readSync(descriptor, ending, 0, ending.length, start));
  } finally {
    closeSync(descriptor);
  }
}

function reading<T>(file: string, read: (file: string) => T): T {
  try {
    return read(file);
  } catch (error) {
    const isMissing = (error as { code?: string }).code === 'ENOENT';
    throw new StaleMetadataError(
      [`${file} ${isMissing ? 'is missing' : `is unreadable (${messageOf(error)})`}`],
      error,
    );
  }
}

function whole(file: string): string {
  if (reading(file, endingOf).trimEnd().endsWith(LAST_LINE)) return file;
  throw new StaleMetadataError([`${file} is cut off`]);
}

export function loadFolder(folder: string, classes: readonly Class[]): void {
  const root = resolve(folder);
  const json = reading(join(root, METADATA_FILE), (file) => readFileSync(file, 'utf8'));
  const { checksum, places, apply } = match(json, classes);
  const files: string[] = [];
  places.forEach((place) => (files[fileNumber(place)] ??= whole(join(root, hydratorFileName(checksum, place)))));
  apply();
  places.forEach((place, target) => hydratorFiles.set(target, files[fileNumber(place)]));
}

/** The precompiled hydrators in the file that holds those of a class. */
export function precompiledFor(target: Class): readonly Precompiled[] {
  const file = hydratorFiles.get(target);
  if (file === undefined) return [];
  try {
    return createRequire(file)(file);
  } catch (error) {
    // A newer warmup may have replaced the folder under a running process, which then does without.
    if ((error as { code?: string }).code === 'MODULE_NOT_FOUND') return [];
    throw new StaleMetadataError([`${file} is damaged (${messageOf(error)})`], error);
  }
}
