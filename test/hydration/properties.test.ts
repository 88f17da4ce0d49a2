import fc from 'fast-check';
import { arrayOf, enumOf, hydrate, HydrationError, validate } from 'rowbound';
import { entityOf } from '../../src/entities/registry';
import { buildInputReader } from '../../src/hydration/input/input-reader';
import { dumperFor, plainDumper } from '../../src/hydration/rows/dump';
import { buildRowReader } from '../../src/hydration/rows/row-reader';
import { settingsFor } from '../../src/hydration/settings';
import { castDecimal, decimalLoader } from '../../src/hydration/values/numbers';
import { declare } from '../support/declare';

const RUNS = { seed: 20261220, numRuns: 1500 };
const Inner = declare({ n: 'int' });
const UUID = '123e4567-e89b-42d3-a456-426614174000';

/** Each type, with what a valid value of it is, and values that are likely to be accepted. */
const TYPES: [any, (value: any) => boolean, unknown[]][] = [
  ['int', Number.isSafeInteger, [1, '2', -0]],
  ['float', Number.isFinite, [1.5, '2.5']],
  ['bigint', (value) => typeof value === 'bigint', [1n, '2']],
  ['decimal', (value) => typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value), ['1.5', 2]],
  ['string', (value) => typeof value === 'string', ['a', 1]],
  ['uuid', (value) => typeof value === 'string' && value.length === 36, [UUID]],
  ['boolean', (value) => typeof value === 'boolean', [true, 'no', 1]],
  ['datetime', (value) => value instanceof Date && !Number.isNaN(+value), ['2020-01-01 10:00:00']],
  ['date', (value) => new Date(value).toISOString().slice(0, 10) === value, ['2020-01-01']],
  ['bytes', Buffer.isBuffer, [Buffer.from('a')]],
  ['json', (value) => JSON.stringify(value) !== undefined, ['[1]', 2]],
  [enumOf(['a"', 1]), (value) => value === 'a"' || value === 1, ['a"', '1']],
  [arrayOf('int'), (value) => value.every(Number.isSafeInteger), [[1, '2'], '[1]']],
  [() => Inner, (value) => value instanceof Inner && Number.isSafeInteger((value as any).n), [{ n: '1' }, '{"n":1}']],
];

const anything = fc.anything({
  maxDepth: 2,
  withBigInt: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withTypedArray: true,
  withSparseArray: true,
  withBoxedValues: true,
});
const name = fc
  .oneof(
    fc.string({ minLength: 1, unit: 'grapheme' }),
    fc.constantFrom('toString', 'constructor', '__proto__', '"]; throw 1; //', '\u2028', '${x}`'),
  )
  .filter((text) => !text.includes('\0'));

const column = fc.constantFrom(...TYPES).chain(([type, isValid, likely]) =>
  fc.record({
    type: fc.constant(type),
    isValid: fc.constant(isValid),
    from: name,
    nullable: fc.boolean(),
    optional: fc.boolean(),
    selected: fc.boolean(),
    value: fc.oneof(
      { weight: 6, arbitrary: fc.constantFrom(...likely) },
      { weight: 1, arbitrary: fc.constantFrom(null, undefined, '') },
      { weight: 1, arbitrary: anything },
    ),
  }),
);
const columns = fc.uniqueArray(column, { minLength: 1, maxLength: 4, selector: ({ from }) => from });
const options = fc.record(
  { cast: fc.boolean(), unknown: fc.constantFrom('ignore', 'keep', 'reject'), keys: fc.constantFrom('exact', 'loose') },
  { requiredKeys: [] },
);

const classOf = (specs) =>
  declare(
    Object.fromEntries(
      specs.map(({ type, from, nullable, optional }, at) => [`p"${at}`, [type, { from, nullable, optional }]]),
    ),
    'things',
  );
const inputOf = (specs) => Object.fromEntries(specs.map(({ from, value }) => [from, value]));

test('any input gives a valid instance or a HydrationError, and nothing else', () => {
  const outcomes = { valid: 0, refused: 0 };
  fc.assert(
    fc.property(columns, options, fc.option(anything, { freq: 2 }), (specs, chosen: any, junk) => {
      const Subject = classOf(specs);
      let instance: any;
      try {
        instance = hydrate(Subject, junk ?? inputOf(specs), chosen);
      } catch (error: any) {
        expect(error).toBeInstanceOf(HydrationError);
        expect(error.issues.length).toBeGreaterThan(0);
        expect(error.cause).toBeUndefined();
        return void outcomes.refused++;
      }
      outcomes.valid++;
      expect(Object.getPrototypeOf(instance)).toBe(Subject.prototype);
      specs.forEach(({ isValid, nullable, optional }, at) => {
        const value = instance[`p"${at}`];
        expect(value === null ? nullable : value === undefined ? optional : isValid(value)).toBe(true);
      });
      expect(validate(Subject, instance, { cast: false })).toMatchObject({ ok: true });
    }),
    RUNS,
  );
  expect(Math.min(outcomes.valid, outcomes.refused)).toBeGreaterThan(200);
});

test('input reads the same with and without generated code', () => {
  fc.assert(
    fc.property(columns, options, (specs, chosen: any) => {
      const entity = entityOf(classOf(specs));
      const [compiled, interpreted] = [true, false].map((mayCompile) => buildInputReader(entity, mayCompile));
      expect([compiled.name, interpreted.name]).toEqual(['readInput', '']);
      const read = (reader) => reader(inputOf(specs), settingsFor('input', chosen), 0);
      expect(read(compiled)).toStrictEqual(read(interpreted));
    }),
    RUNS,
  );
});

test('rows read the same with and without generated code', () => {
  let loaded = 0;
  fc.assert(
    fc.property(columns, (specs) => {
      const entity = entityOf(classOf(specs));
      const selected = entity.columns.filter((_, at) => at === 0 || specs[at].selected);
      const row = selected.map(({ position }) => specs[position].value ?? null);
      const [compiled, interpreted] = [true, false].map((mayCompile) => {
        try {
          return buildRowReader(entity, selected, mayCompile).read(row);
        } catch (error: any) {
          expect(error).toBeInstanceOf(HydrationError);
          return [error.message, error.issues];
        }
      });
      expect(compiled).toStrictEqual(interpreted);
      if (!Array.isArray(compiled)) loaded++;
    }),
    RUNS,
  );
  expect(loaded).toBeGreaterThan(500);
});

test("the quick reading of a stored decimal agrees with the general one, and dates with the platform's", () => {
  const units = fc.oneof(
    fc.integer({ min: -2000, max: 2000 }),
    fc.bigInt({ min: -(10n ** 15n) + 1n, max: 10n ** 15n - 1n }),
  );
  fc.assert(
    fc.property(units, fc.integer({ min: 0, max: 8 }), (count, scale) => {
      const text = castDecimal(`${count}e-${scale}`, { scale });
      expect([text, Number(text)].map(decimalLoader({ scale }))).toEqual([text, text]);
    }),
    RUNS,
  );
  const Moment = declare({ at: 'datetime' });
  const dates = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
  fc.assert(
    fc.property(dates, (at) => void expect(hydrate(Moment, { at: at.toISOString() })).toEqual({ at })),
    RUNS,
  );
});

test('text that is nearly a decimal is read as it is when taken apart', () => {
  const texts = fc.string({ unit: fc.constantFrom(...'00119..-/:e '), maxLength: 6 });
  fc.assert(
    fc.property(texts, fc.integer({ min: 0, max: 3 }), fc.integer({ min: 3, max: 5 }), (text, scale, precision) => {
      // A plus sign changes no value, and is no part of the quick form.
      const apart = (options) => castDecimal(/^ *[\d.]/.test(text) ? `+${text.trimStart()}` : text, options);
      const outcome = (value) => (typeof value === 'string' ? value : 'refused');
      expect(outcome(castDecimal(text, { scale, precision }))).toBe(outcome(apart({ scale, precision })));
      expect(outcome(decimalLoader({ scale })(text))).toBe(outcome(apart({ scale })));
    }),
    { ...RUNS, numRuns: 5000 },
  );
});

test('the shortcut for written integers and strings agrees with the full check', () => {
  const values = fc.oneof(
    anything,
    fc.constantFrom(null, -0, 2 ** 53, 2 ** 53 - 1, 1.5),
    fc.string({ unit: fc.constantFrom('a', '1', '😀', '\ud83d', '\0'), maxLength: 5 }),
  );
  const columns = fc.oneof(
    fc.tuple(fc.constant('int'), fc.record({ nullable: fc.boolean(), secret: fc.boolean() })),
    fc.tuple(fc.constant('string'), fc.record({ length: fc.integer({ min: 1, max: 4 }) }, { requiredKeys: [] })),
  );
  fc.assert(
    fc.property(columns, values, (spec, value) => {
      const [column] = entityOf(declare({ value: spec })).columns;
      expect(dumperFor(column, 'text')(value)).toStrictEqual(plainDumper(column, 'text')(value));
    }),
    RUNS,
  );
});
