import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { arrayOf, Column, enumOf } from 'rowbound';
import { entity, id, onEmptyDatabases } from '../support';

/** A type, its options, a default for it, and whether every database can index it. */
const TYPES: [any, object, unknown, boolean][] = [
  ['int', {}, 7, true],
  ['bigint', {}, 8n, true],
  ['float', {}, 1.5, true],
  ['decimal', { precision: 6, scale: 2 }, '1.50', true],
  ['decimal', { precision: 9, scale: 1 }, '1.5', true],
  ['string', {}, 'why?', true],
  ['string', { length: 5 }, 'a', true],
  ['string', { length: 50 }, "it's", true],
  ['uuid', {}, '00000000-0000-4000-8000-000000000000', true],
  ['boolean', {}, false, true],
  ['datetime', {}, new Date(1e12), true],
  ['date', {}, '2000-01-31', true],
  ['json', {}, { a: [1] }, false],
  ['bytes', {}, Buffer.from('ab'), false],
  [enumOf(['a', 'b']), {}, 'a', true],
  [enumOf(['b', 'c', 'rather long']), {}, 'c', true],
  [enumOf([1, 2]), {}, 2, true],
  [arrayOf('int'), {}, [1], false],
  [arrayOf('string'), {}, [], false],
];

const column = fc.record({
  type: fc.nat(TYPES.length - 1),
  nullable: fc.boolean(),
  hasDefault: fc.boolean(),
  index: fc.constantFrom(undefined, undefined, 'index', 'unique'),
});
const columns = (least: number) => fc.array(column, { minLength: least, maxLength: least + 1 });

onEmptyDatabases('any change of columns', (t) => {
  test('leads to a clean check, and its down to the schema as it was', async () => {
    let tables = 0;
    await fc.assert(
      fc.asyncProperty(columns(3), columns(4), async (first, second) => {
        const name = `t${tables++}`;
        const isIndexable = (at: number) => [first, second].every((list) => !list[at] || TYPES[list[at].type][3]);
        const declare = (list: typeof first) => {
          const members = list.map(({ type, nullable, hasDefault, index }, at) => {
            const [declared, options, value] = TYPES[type];
            const indexed = index && isIndexable(at) && { [index]: true };
            return [
              `c${at}`,
              Column(declared, { ...options, ...indexed, nullable, default: hasDefault ? value : undefined }),
            ];
          });
          return [entity(name, { id: id(), ...Object.fromEntries(members) })];
        };
        await t.apply(declare(first), { name });
        const before = await t.dump();
        await t.apply(declare(second), { name: `${name}_change`, allowDataLoss: true });
        await t.down();
        expect(await t.dump()).toEqual(before);
        await t.down();
        for (const file of readdirSync(t.migrations)) rmSync(join(t.migrations, file));
      }),
      { seed: 20, numRuns: 8, endOnFailure: true },
    );
  });
});
