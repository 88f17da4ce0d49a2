import { arrayOf, enumOf, hydrate, instanceOf, validate } from 'rowbound';
import { declare } from '../support/declare';

const cast = (type, value, options?) => hydrate<any>(declare({ value: type }), { value }, options).value;
const issue = (type, value, options?) => (validate(declare({ value: type }), { value }, options) as any).issues?.[0];
const each = (type, values, expected) => values.map((value) => [type, value, expected]);
const MONEY = ['decimal', { scale: 2, precision: 6 }];

test.each([
  ...each('int', [42, ' 42 ', '+42', '42.0', 42n], 42),
  ...each('float', ['1.5', '15e-1', ' +1.50'], 1.5),
  ...each('bigint', ['9007199254740993', 9007199254740993n], 9007199254740993n),
  ...each(MONEY, ['2.3', 2.3, '+02.300', '23e-1'], '2.30'),
  ...each(MONEY, ['-0', 0, '.0'], '0.00'),
  ['decimal', 1e21, '1000000000000000000000'],
  ['decimal', 1e-7, '0.0000001'],
  ['decimal', '19.90', '19.90'],
  ['numeric', '007', '007'],
  ['numeric', 7.5, 7.5],
  ['string', 42, '42'],
  ['string', ' x ', ' x '],
  ['string', '', ''],
  [['string', { length: 2 }], '😀😀', '😀😀'],
  ...each('boolean', [true, 1, 'TRUE', 'yes', 'on', 't', '1'], true),
  ...each('boolean', [false, 0, 'false', 'No', 'off', 'f', '0'], false),
  ...each(
    'datetime',
    [
      '2023-09-22 14:00:00',
      '2023-09-22T14:00',
      '2023-09-22T16:00:00.000+02:00',
      '2023-09-22 08:30:00-0530',
      1695391200000,
    ],
    new Date('2023-09-22T14:00:00Z'),
  ),
  ['datetime', '0045-03-15', new Date('0045-03-15T00:00:00Z')],
  ...each('date', ['2000-02-29', ' 2000-02-29 ', new Date('2000-02-29')], '2000-02-29'),
  ['bytes', new Uint8Array([1, 2]), Buffer.from([1, 2])],
  ['bytes', { type: 'Buffer', data: [1, 2] }, Buffer.from([1, 2])],
  [enumOf([1, 2]), '2', 2],
  [arrayOf('int', { nullable: true }), ['1', null], [1, null]],
  ['json', { a_b: [1, '1'], gone: undefined }, { a_b: [1, '1'] }],
])('%p casts %p to %p', (type, value, expected) => expect(cast(type, value)).toEqual(expected));

test.each([
  ...each('int', ['42abc', 4.5, '4.5', '0x10', 'Infinity', '2023-02-30', [], {}, true, NaN, '1e3'], 'invalid_type'),
  ...each('float', ['0x10', 'Infinity', Infinity, NaN, [], '.', '1 000'], 'invalid_type'),
  ...each('int', [2 ** 53, '9007199254740993', 2n ** 60n], 'out_of_range'),
  ...each('float', ['9007199254740993', '1e999', '1e-999'], 'out_of_range'),
  ['bigint', 2 ** 60, 'out_of_range'],
  ...each(MONEY, ['2.345', '12345'], 'out_of_range'),
  ...['int', 'float', 'decimal', 'bigint', 'numeric'].flatMap((type) => each(type, ['1,5', '1,000'], 'ambiguous')),
  ...each('datetime', ['01/02/2020', '1.2.2020 10:00', 1695391200], 'ambiguous'),
  ['date', '01/02/2020', 'ambiguous'],
  ...each(
    'datetime',
    ['2023-02-30', '2023-01-01T24:00', 'March 1, 2020', new Date(NaN), '0000-00-00 00:00:00'],
    'invalid_type',
  ),
  ...each('date', ['2023-02-30', '1900-02-29', '2020-13-01', new Date('2020-01-01T10:00Z')], 'invalid_type'),
  ...each('boolean', [2, 'maybe', []], 'invalid_type'),
  ...each('string', [true, {}, ['a']], 'invalid_type'),
  [['string', { length: 2 }], 'abc', 'too_long'],
  ['uuid', 'not-a-uuid', 'invalid_type'],
  ['bytes', 'abcd', 'invalid_type'],
  ...each('json', [{ at: new Date() }, [NaN], 1n, new Map()], 'invalid_type'),
  [enumOf(['a']), 'A', 'invalid_value'],
  [arrayOf('int'), [null], 'not_nullable'],
  [instanceOf(() => URL), 'https://example.com', 'invalid_type'],
  ['int', null, 'not_nullable'],
])('%p refuses %p as %s', (type, value, code) => expect(issue(type, value)?.code).toBe(code));

test('an ambiguous value is explained, with the accepted form', () => {
  expect(issue('float', '1,5').message).toMatch(/comma is ambiguous.*1000\.5/);
  expect(issue('date', '01/02/2020').message).toMatch(/day and month is ambiguous.*YYYY-MM-DD/);
  expect(issue('int', 2 ** 53).message).toMatch(/'bigint'/);
});

test.each([
  ['int', 7],
  ['float', 7],
  ['boolean', true],
  ['date', '2000-01-01'],
  ['datetime', new Date(0)],
  ['decimal', '7'],
])('an empty %s is missing: the default, else null, else an error', (type, fallback) => {
  expect(cast([type, { default: fallback, nullable: true }], '')).toEqual(fallback);
  expect(cast([type, { nullable: true }], ' ')).toBeNull();
  expect(issue(type, '').code).toBe('required');
});

test('`cast: false` checks without converting', () => {
  const strict = { cast: false };
  for (const [type, value] of [
    ['int', '1'],
    ['string', 1],
    ['boolean', 'true'],
    ['bigint', 1],
    ['datetime', '2020-01-01'],
    [MONEY, '2.3'],
    [enumOf([1]), '1'],
    [['int', { nullable: true }], ''],
  ]) {
    expect(issue(type, value, strict)).toBeDefined();
  }
  for (const [type, value] of [
    ['int', 1],
    ['numeric', '1'],
    [MONEY, '2.30'],
    ['datetime', new Date(0)],
  ])
    expect(cast(type, value, strict)).toEqual(value);
});

test('required, optional and nullable are three things', () => {
  const outcome = (options) =>
    [{}, { value: null }].map((input) => {
      const result: any = validate(declare({ value: ['int', options] }), input);
      return result.ok ? ('value' in result.value ? result.value.value : 'unset') : result.issues[0].code;
    });
  expect(outcome({})).toEqual(['required', 'not_nullable']);
  expect(outcome({ optional: true })).toEqual(['unset', 'not_nullable']);
  expect(outcome({ nullable: true })).toEqual([null, null]);
  expect(outcome({ nullable: true, required: true })).toEqual(['required', null]);
  expect(outcome({ nullable: true, optional: true })).toEqual(['unset', null]);
  expect(outcome({ default: 1 })).toEqual([1, 'not_nullable']);
  expect(outcome({ default: 1, nullable: true })).toEqual([1, null]);
  expect(outcome({ generated: true })).toEqual(['unset', 'not_nullable']);
});
