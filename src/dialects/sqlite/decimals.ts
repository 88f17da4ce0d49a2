import { castDecimal } from '../../hydration/values/numbers';
import type { FunctionHost } from './collector';

// SQLite computes with doubles. These functions compute exactly, for the decimals that TEXT columns hold.

function partsOf(value: unknown): [sign: string, whole: string, fraction: string] {
  const text = castDecimal(value, {});
  if (typeof text !== 'string') throw new TypeError('a decimal column holds text that is not a number');
  const [whole, fraction = ''] = text.replace('-', '').split('.');
  return [text[0] === '-' ? '-' : '', whole, fraction];
}

function add(a: unknown, b: unknown): string {
  const terms = [partsOf(a), partsOf(b)];
  const scale = Math.max(terms[0][2].length, terms[1][2].length);
  const [first, second] = terms.map(([sign, whole, fraction]) => BigInt(sign + whole + fraction.padEnd(scale, '0')));
  return castDecimal(`${first + second}e-${scale}`, { scale }) as string;
}

/** A text that sorts as the number does. A negative number's digits are mirrored, and end above every digit. */
function sortKey(value: unknown): string {
  const [sign, whole, fraction] = partsOf(value);
  const digits = String(whole.length).padStart(5, '0') + whole + fraction.replace(/0+$/, '');
  return sign === '' ? `p${digits}` : `n${digits.replace(/\d/g, (digit) => String(9 - Number(digit)))}~`;
}

/** SQLite holds no column to its declared precision, as the servers do. */
function within(value: unknown, wholeDigits: bigint): unknown {
  if (value === null || partsOf(value)[1].replace(/^0$/, '').length <= wholeDigits) return value;
  throw new RangeError(
    `the sum has more than ${wholeDigits} digits before the point, which is past the column's precision`,
  );
}

export function registerDecimalFunctions(host: FunctionHost): void {
  const options = { deterministic: true, directOnly: true, safeIntegers: true };
  const fold = (name: string, combine: (total: unknown, value: unknown) => unknown): unknown =>
    host.aggregate(name, {
      ...options,
      step: (total: unknown, value: unknown) =>
        total === null || value === null ? (total ?? value) : combine(total, value),
    });
  host.function('rowbound_order', options, (value: unknown) => (value === null ? null : sortKey(value)));
  // The driver refuses a bigint past 64 bits, where SQLite's own addition would turn it into a double.
  host.function('rowbound_add', options, (a: unknown, b: unknown) =>
    a === null ? null : typeof b === 'bigint' ? BigInt(add(a, b)) : add(a, b),
  );
  host.function('rowbound_within', options, within);
  fold('rowbound_sum', add);
  fold('rowbound_min', (least, value) => (sortKey(value) < sortKey(least) ? value : least));
  fold('rowbound_max', (most, value) => (sortKey(value) > sortKey(most) ? value : most));
}
