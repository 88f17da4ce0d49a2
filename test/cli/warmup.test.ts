import { appendFileSync, existsSync, readdirSync, readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { CLI, node, output, scratch, writeFiles } from '../support/processes';
import { rowbound } from './run';

const SEALED = '--disallow-code-generation-from-strings';
const WARMUP = ['warmup', '--entities', 'src/user.ts', '--out', 'cache'];

const status = (members: string) => `export enum Status { ${members} }`;
const USER = `import { Column, enumOf, Table } from 'rowbound';
  import { Status } from './status';
  @Table('users') export class User {
    @Column('int', { from: 'user_id', primary: true }) id!: number;
    @Column(enumOf(Status)) status!: Status;
    @Column('string') set name(_: string) { setters.push(new Error().stack!); }
  }
  export const setters: string[] = [];`;
const MAIN = `const { Database, hydrate, metadata } = require('rowbound');
  const entities = require('./lib/user');
  metadata.load('cache', entities);
  const knex = require('knex')({ client: 'better-sqlite3', connection: { filename: ':memory:' }, useNullAsDefault: true });
  (async () => {
    await knex.raw("create table users as select 1 as user_id, 'on' as status, 'a' as name");
    const users = await new Database(knex).repository(entities.User).find();
    users.push(hydrate(entities.User, { user_id: '2', status: 'off', name: 'b' }));
    console.log(JSON.stringify({ users, precompiled: entities.setters.map((stack) => stack.includes('hydrators-')) }));
  })().finally(() => knex.destroy());`;

/** Writes sources, and their output by another compiler than the command's. */
function deploy(cwd: string, sources: Record<string, string>) {
  for (const [name, text] of Object.entries(sources)) {
    const { code } = transformSync(text, { loader: 'ts', format: 'cjs', target: 'es2022' });
    writeFiles(cwd, { [`src/${name}.ts`]: text, [`lib/${name}.js`]: code });
  }
}

function warmed() {
  const cwd = scratch({ 'main.js': MAIN });
  deploy(cwd, { user: USER, status: status("On = 'on', Off = 'off'") });
  expect(rowbound(cwd, WARMUP)).toEqual({ status: 0, stdout: 'Wrote the cache of 1 class to cache.\n', stderr: '' });
  return cwd;
}

const contents = (cwd: string) =>
  readdirSync(join(cwd, 'cache')).map((name) => readFileSync(join(cwd, 'cache', name), 'utf8'));
const hydrators = (cwd: string) => readdirSync(join(cwd, 'cache')).find((name) => name.startsWith('hydrators'))!;

function expectRefused(cwd: string, cause: RegExp) {
  const before = contents(cwd);
  expect(node(['main.js'], { cwd })).toMatchObject({ status: 1, stdout: '', stderr: expect.stringMatching(cause) });
  expect(rowbound(cwd, [...WARMUP, '--check'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('rowbound warmup'),
  });
  expect(contents(cwd)).toEqual(before);
}

test('another process reads through the precompiled hydrators, with code generation allowed or not', () => {
  const cwd = warmed();
  for (const flags of [[], [SEALED]]) {
    expect(JSON.parse(output([...flags, 'main.js'], { cwd }))).toEqual({
      users: [
        { id: 1, status: 'on' },
        { id: 2, status: 'off' },
      ],
      precompiled: [true, true],
    });
  }
});

test('writes the same files from sources and from their output, itself without code generation too', () => {
  const cwd = warmed();
  const first = contents(cwd);
  for (const entities of ['src', 'lib']) {
    output([SEALED, CLI, 'warmup', '--entities', entities, '--out', 'cache'], { cwd });
    expect(contents(cwd)).toEqual(first);
  }
  expect(rowbound(cwd, [...WARMUP, '--check'])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('up to date'),
  });
});

test('a member added to an imported enum is refused by name, until the next warmup', () => {
  const cwd = warmed();
  deploy(cwd, { status: status("On = 'on', Off = 'off', Idle = 'idle'") });
  expectRefused(cwd, /User\.status changed from .* to .*"idle"/);
  rowbound(cwd, WARMUP);
  expect([node(['main.js'], { cwd }).status, contents(cwd).length]).toEqual([0, 2]);
});

test.each([
  ['metadata', () => 'metadata.json'],
  ['hydrators', hydrators],
])('a cut-off %s file is refused', (_, nameIn) => {
  const cwd = warmed();
  truncateSync(join(cwd, 'cache', nameIn(cwd)), 150);
  expectRefused(cwd, /StaleMetadataError: .*cut off/);
});

test('--check fails on edited hydrators and on no cache, and creates none', () => {
  const cwd = warmed();
  appendFileSync(join(cwd, 'cache', hydrators(cwd)), '// edited');
  expect(rowbound(cwd, [...WARMUP, '--check'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('out of date'),
  });
  const missing = rowbound(cwd, ['warmup', '--entities', 'src', '--out', 'none', '--check']);
  expect([missing.status, existsSync(join(cwd, 'none'))]).toEqual([1, false]);
});
