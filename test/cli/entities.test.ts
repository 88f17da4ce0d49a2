import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../support/processes';
import { rowbound } from './run';

const entity = (name: string, imports = '') => `import { Column, Table } from 'rowbound';${imports}
  @Table('${name}') export class ${name} { #own = 1; @Column('int', { primary: true }) id!: number; }`;
const called = (name: string) =>
  `class ${name} {}\nColumn('int', { primary: true })(${name}.prototype, 'id'); Table('${name}')(${name});`;

function loaded(cwd: string, ...patterns: string[]) {
  expect(rowbound(cwd, ['warmup', '--out', 'cache', '--entities', ...patterns])).toMatchObject({
    status: 0,
    stderr: '',
  });
  return JSON.parse(readFileSync(join(cwd, 'cache/metadata.json'), 'utf8')).classes.map(({ name }) => name);
}

describe('--entities', () => {
  const cwd = scratch({
    'app (1)/a.ts': entity('A'),
    'app (1)/a.js': "throw new Error('This is the output of a.ts.');",
    'app (1)/a.d.ts': 'export declare class A {}',
    'app (1)/a.test.ts': "throw new Error('This is a test.');",
    'app (1)/index.ts': "export * from './a';\nexport * from './deep/b.entity';",
    'app (1)/deep/b.entity.ts': entity('B'),
    'app (1)/deep/c.entity.mts': entity('C').replace('export class', 'export default class'),
    'app (1)/notes.md': '',
  });

  test.each([
    [['app (1)/a.ts'], ['A']],
    [['app (1)/index.ts'], ['A', 'B']],
    [['app (1)'], ['A', 'B', 'C']],
    [['**/*.entity.*'], ['B', 'C']],
    [
      ['app (1)/a.ts', 'app (1)/deep'],
      ['A', 'B', 'C'],
    ],
  ])('%j loads %j, each once', (patterns, names) => {
    expect(loaded(cwd, ...patterns)).toEqual(names);
  });
});

test.each(['commonjs', 'module'])('loads JavaScript and TypeScript into one registry in a %s project', (type) => {
  const cwd = scratch({
    'e/package.json': JSON.stringify({ type }),
    'e/a.ts': entity('A'),
    'e/b.mjs': `import { Column, Table } from 'rowbound';\n${called('B')}\nexport { B };`,
    'c.cjs': `const { Column, Table } = require('rowbound');\n${called('C')}\nmodule.exports = C;`,
    'e/d.ts': `${entity('D', "import { B } from './b.mjs';")}\nexport const list = [B, await Promise.resolve(D)];`,
  });
  expect(loaded(cwd, 'e', 'c.cjs')).toEqual(['A', 'B', 'C', 'D']);
});

test.each([
  ['a.ts', 'commonjs', ''],
  ['a.ts', 'module', ''],
  ['a.mjs', 'commonjs', ''],
  ['a.js', 'module', ''],
  ['a.ts', 'module', "assert.equal((await import('./plain.cjs')).default.one, 1);"],
])('every form of import works in %s in a %s project %s', (file, type, more) => {
  // A file with a top-level await imports as Node does, which takes no notice of `__esModule`.
  const cwd = scratch({
    'e/package.json': JSON.stringify({ type }),
    'e/plain.cjs': 'module.exports = { one: 1 };',
    'e/callable.cjs': 'module.exports = () => 2;',
    'e/compiled.cjs': 'exports.__esModule = true; exports.default = 3;',
    'e/data.json': '{ "four": 4 }',
    'e/modern.mjs': 'export default 5;',
    [`e/${file}`]: `import assert from 'node:assert';
      import path, { sep } from 'path';
      import * as fs from 'node:fs';
      import library from 'rowbound';
      import plain from './plain.cjs';
      import callable from './callable.cjs';
      import compiled from './compiled.cjs';
      import data from './data.json';
      import modern from './modern.mjs';
      assert.deepEqual([plain.one, callable(), ${more ? 'compiled.default' : 'compiled'}, data.four, modern], [1, 2, 3, 4, 5]);
      assert.deepEqual([path.sep, fs.existsSync('e')], [sep, true]);
      ${more}
      const { Column, Table } = library;
      export ${called('A')}`,
  });
  expect(loaded(cwd, `e/${file}`)).toEqual(['A']);
});

test('follows the paths of a tsconfig.json that extends another', () => {
  const cwd = scratch({
    'base.json': '{ /* comment */ "compilerOptions": { "paths": { "@model/*": ["./model/*"] } } }',
    'app/tsconfig.json': '{ "extends": "../base.json" }',
    'app/index.ts': "export { A } from '@model/a';",
    'model/a.ts': entity('A'),
  });
  expect(loaded(cwd, 'app')).toEqual(['A']);
});

test('takes what tsc takes: baseUrl, declared fields, const enums, and types from a declaration file', () => {
  const cwd = scratch({
    'tsconfig.json': JSON.stringify({
      compilerOptions: { baseUrl: '.', experimentalDecorators: true, emitDecoratorMetadata: true },
    }),
    'src/shape.d.ts':
      'export interface Shape { sides: number }\nexport const unit: Shape;\nexport function area(): number;',
    'src/size.ts': "export const enum Size { Small = 's' }\nexport interface Sized { size: Size }",
    'src/a.ts': `import { Column } from 'rowbound'; import { Shape } from './shape'; import { Size } from 'src/size';
      export { Sized } from 'src/size';
      export class A {
        constructor(private readonly given?: Shape) {}
        @Column('json') declare shape: Shape;
        @Column('string', { default: Size.Small }) size = <string>Size.Small;
      }`,
  });
  expect(loaded(cwd, 'src/a.ts')).toEqual(['A']);
  expect(readFileSync(join(cwd, 'cache/metadata.json'), 'utf8')).toContain(
    'shape: json\\nsize: string default=\\"s\\"',
  );
});

test.each([
  ['gone', {}, '--entities gone matches no .ts or .js file.'],
  ['a.ts', { 'a.ts': 'export class A {}' }, 'exports no annotated class'],
  ['a.ts', { 'a.ts': 'export class {{' }, /^Cannot load a\.ts: [^]*export class \{\{/],
  ['a.ts', { 'a.ts': "import './gone';" }, /^Cannot load a\.ts: Cannot find module '\.\/gone'\n$/],
  ['a.ts', { 'a.ts': entity('A').replace("'int'", "'itn'") }, /^A\.id: .*"int"/],
])('reports what is wrong with %s in %j', (pattern, files, message) => {
  const { status, stderr } = rowbound(scratch(files), ['warmup', '--out', 'cache', '--entities', pattern]);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(status).toBe(1);
});
