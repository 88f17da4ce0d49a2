import { crc32 } from 'node:zlib';

/** Eight hex digits that reveal accidental damage to a text. It is no defence against forgery. */
export function digest(text: string): string {
  return crc32(text).toString(16).padStart(8, '0');
}
