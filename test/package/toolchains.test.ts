import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from '@swc/core';
import { rowbound } from '../cli/run';
import { node, output, scratch, TSC, writeFiles } from '../support/processes';

type Sources = Record<string, string>;
interface Settings {
  experimentalDecorators: boolean;
  useDefineForClassFields: boolean;
  emitDecoratorMetadata?: boolean;
}

const TSX = require.resolve('tsx/cli');

function project(sources: Sources, settings: Settings) {
  const compilerOptions = {
    target: 'es2022',
    module: 'node16',
    strict: true,
    skipLibCheck: true,
    types: ['node'],
    rootDir: '.',
    outDir: 'out',
  };
  return scratch({
    ...sources,
    'tsconfig.json': JSON.stringify({ compilerOptions: { ...compilerOptions, ...settings } }),
  });
}

/** Each builds the project, and gives Node's arguments for one of its programs. */
const TOOLS = {
  tsc(cwd: string) {
    // Types have tests of their own, and checking them here would take most of the time.
    output([TSC, '--noCheck'], { cwd });
    return (name: string) => [`out/${name}.js`];
  },
  tsx: () => (name: string) => [TSX, `${name}.ts`],
  swc(cwd: string, sources: Sources, settings: Settings) {
    const transform = {
      ...(settings.experimentalDecorators ? { legacyDecorator: true } : { decoratorVersion: '2022-03' as const }),
      decoratorMetadata: settings.emitDecoratorMetadata ?? false,
      useDefineForClassFields: settings.useDefineForClassFields,
    };
    for (const [name, text] of Object.entries(sources)) {
      const jsc = { target: 'es2022', parser: { syntax: 'typescript', decorators: true }, transform } as const;
      writeFiles(cwd, {
        [`out/${name.replace(/ts$/, 'js')}`]: transformSync(text, { jsc, module: { type: 'commonjs' } }).code,
      });
    }
    return (name: string) => [`out/${name}.js`];
  },
};

function build(tool: keyof typeof TOOLS, sources: Sources, settings: Settings) {
  const cwd = project(sources, settings);
  const args = TOOLS[tool](cwd, sources, settings);
  return (name: string) => node(args(name), { cwd });
}

function warm(sources: Sources, settings: Settings, entities: string) {
  const cwd = project(sources, settings);
  const { stderr } = rowbound(cwd, ['warmup', '--entities', entities, '--out', 'cache']);
  return stderr || readFileSync(join(cwd, 'cache/metadata.json'), 'utf8');
}

const MODES = [true, false].flatMap((experimentalDecorators) =>
  [true, false].map((useDefineForClassFields) => ({ experimentalDecorators, useDefineForClassFields })),
);
const INFERRING = { experimentalDecorators: true, useDefineForClassFields: false, emitDecoratorMetadata: true };

describe('entity files that import each other', () => {
  const program = (first: string, second: string) => `import './${first}'; import './${second}';
    import { knex as connect } from 'knex';
    import { Database, hydrate, metadata } from 'rowbound';
    import { Team } from './team';
    import { User } from './user';
    const knex = connect({ client: 'better-sqlite3', connection: { filename: ':memory:' }, useNullAsDefault: true });
    (async () => {
      await knex.raw("create table teams as select 1 as id");
      await knex.raw("create table users as select 7 as id, 1 as team_id, 'Ab' as user_name, 'on' as status, '2020-01-02 03:04:05' as seen_at");
      const users = new Database(knex).repository(User);
      const [user] = await users.find({ with: { team: true } });
      const [partial] = await users.find({ select: ['id'] });
      const made = hydrate(User, { id: '8', teamId: 1, user_name: 'Cd' });
      const facts = [user instanceof User, user.team instanceof Team, user.seenAt instanceof Date, user.greet(), partial.status ?? 'unset'];
      console.log(JSON.stringify({ metadata: metadata.serialize([User]), instances: { user, partial, made, facts } }));
    })().finally(() => knex.destroy());`;
  const sources = {
    'base.ts': `import { Column } from 'rowbound';
      export abstract class Base { @Column('int', { primary: true }) id!: number; }`,
    'team.ts': `import { HasMany, Table } from 'rowbound'; import { Base } from './base'; import { User } from './user';
      @Table('teams') export class Team extends Base { @HasMany(() => User, 'teamId') users?: User[]; }`,
    'user.ts': `import { BelongsTo, Column, enumOf, Table } from 'rowbound'; import { Base } from './base'; import { Team } from './team';
      export enum Status { On = 'on', Off = 'off' }
      @Table('users', { naming: 'snake_case' }) export class User extends Base {
        #greeting = 'Hi ';
        visits = 0;
        @Column('int') teamId!: number;
        @Column('string', { from: 'user_name' }) name!: string;
        @Column(enumOf(Status), { default: Status.Off }) status: Status = Status.Off;
        @Column('datetime', { nullable: true }) seenAt!: Date | null;
        @BelongsTo(() => Team, 'teamId') team?: Team;
        greet() { return this.#greeting + this.name; }
      }`,
    'team-first.ts': program('team', 'user'),
    'user-first.ts': program('user', 'team'),
  };
  // As JSON, since a relation that was not loaded is an own undefined field only where the compiler defines fields.
  const instances = {
    user: {
      id: 7,
      visits: 0,
      teamId: 1,
      name: 'Ab',
      status: 'on',
      seenAt: '2020-01-02T03:04:05.000Z',
      team: { id: 1 },
    },
    partial: { id: 7, visits: 0 },
    made: { id: 8, visits: 0, teamId: 1, name: 'Cd', status: 'off', seenAt: null },
    facts: [true, true, true, 'Hi Ab', 'unset'],
  };
  let metadata: string;
  beforeAll(() => void (metadata = warm(sources, MODES[0], 'user.ts')));

  const builds = (['tsc', 'tsx', 'swc'] as const).flatMap((tool) => MODES.map((settings) => [tool, settings] as const));
  test.each([...builds, ['tsc', INFERRING] as const])(
    'give the same metadata and instances in either order under %s with %j',
    (tool, settings) => {
      const run = build(tool, sources, settings);
      for (const { stdout, stderr } of [run('team-first'), run('user-first')]) {
        expect(stderr).toBe('');
        expect(JSON.parse(stdout)).toEqual({ metadata, instances });
      }
    },
  );

  test('load under swc with decorator metadata when the relation is typed `| null`', () => {
    const nullable = { ...sources, 'user.ts': sources['user.ts'].replace('team?: Team;', 'team?: Team | null;') };
    expect(build('swc', sources, INFERRING)('team-first').stderr).toContain(
      "Cannot access 'Team' before initialization",
    );
    expect(JSON.parse(build('swc', nullable, INFERRING)('team-first').stdout)).toEqual({ metadata, instances });
  });

  test.each([...MODES.slice(2), INFERRING])(
    'give that metadata to the command, in either order, with %j',
    (settings) => {
      expect(JSON.parse(metadata).classes.map(({ name }) => name)).toEqual(['Team', 'User']);
      expect([warm(sources, settings, 'team.ts'), warm(sources, settings, 'user.ts')]).toEqual([metadata, metadata]);
    },
  );
});

describe('a column with no type', () => {
  const VAGUE = { union: 'string | null', list: 'string[]', shape: 'Shape', anything: 'unknown' };
  const sources = {
    'enums.ts': "export enum Colour { Red = 'red' }\nexport enum Size { Small, Large }",
    'known.ts': `import { Column } from 'rowbound'; import { Colour, Size } from './enums';
      export class Place { @Column() city!: string; }
      export class Known {
        @Column() n!: number; @Column({ from: 'text' }) s!: string; @Column() b!: boolean; @Column() big!: bigint;
        @Column() at!: Date; @Column() bytes!: Buffer; @Column() place!: Place; @Column({ optional: true }) note?: string;
        @Column() colour!: Colour; @Column() size!: Size;
      }`,
    'vague.ts': `import { Column } from 'rowbound';
      interface Shape { a: number }
      ${Object.entries(VAGUE)
        .map(([name, type]) => `export class ${name}Holder { @Column() value!: ${type}; }`)
        .join('\n')}`,
    'alias.ts': `import { Column } from 'rowbound'; type Id = number;
      export class Row { @Column() id!: Id; }`,
    'main.ts': `import { metadata } from 'rowbound'; import { Known } from './known'; import * as vague from './vague';
      console.log(JSON.stringify([Known, ...Object.values(vague)].map((target) => {
        try { return metadata.serialize([target]); } catch (error) { return (error as Error).message; }
      })));`,
  };
  const refusal = expect.stringMatching(/^\w+\.\w+: its type cannot be inferred\. Give an explicit type/);
  const refusals = Object.keys(VAGUE).map(() => refusal);

  test('is inferred alike by tsc, swc and the command, none of which guesses', () => {
    const known = warm(sources, INFERRING, 'known.ts');
    expect(JSON.parse(known).classes[0].declared.split('\n').slice(1)).toEqual([
      'n: float',
      's: string from="text"',
      'b: boolean',
      'big: bigint',
      'at: datetime',
      'bytes: bytes',
      'place: class',
      'note: string optional',
      'colour: string',
      'size: float',
    ]);
    for (const tool of ['tsc', 'swc'] as const) {
      expect(JSON.parse(build(tool, sources, INFERRING)('main').stdout)).toEqual([known, ...refusals]);
    }
    expect(warm(sources, INFERRING, 'vague.ts')).toEqual(refusal);
  });

  test("is refused by the command where only tsc's type checker could tell", () => {
    expect(warm(sources, INFERRING, 'alias.ts')).toEqual(refusal);
  });

  test.each([
    ['tsx', INFERRING],
    ['tsc', MODES[0]],
    ['tsc', MODES[2]],
  ] as const)('is refused where no types are emitted: %s with %j', (tool, settings) => {
    expect(JSON.parse(build(tool, sources, settings)('main').stdout)).toEqual([refusal, ...refusals]);
    if (tool === 'tsc') expect(warm(sources, settings, 'known.ts')).toEqual(refusal);
  });
});
