import { existsSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { migrate, rollback } from '../../../src/schema/migrator';
import { rowbound, start } from '../../cli/run';
import { createDatabase, type Kind, type TestDatabase } from '../../support/databases';
import { output, scratch, writeFiles } from '../../support/processes';
import { kinds } from '../../support/servers';

const KNEX = require.resolve('knex/bin/cli.js');

const js = (up: string, down = '', more = '') =>
  `exports.up = async (knex) => { ${up} };\nexports.down = async (knex) => { ${down} };\n${more}`;
const ts = (up: string, down = '') =>
  `import type { Knex } from 'knex';
  export async function up(knex: Knex): Promise<void> { ${up} }
  export async function down(knex: Knex): Promise<void> { ${down} }`;
const table = (name: string) =>
  [
    `await knex.schema.createTable('${name}', (t) => t.integer('n'));`,
    `await knex.schema.dropTable('${name}');`,
  ] as const;
const NO_TRANSACTION = 'exports.config = { transaction: false };';

let t: TestDatabase;
const applied = () => t.knex('knex_migrations').orderBy('id').pluck('name');
const has = (name: string) => t.knex.schema.hasTable(name);

function onFreshDatabases(kind: Kind, body: () => void) {
  describe(`migrating ${kind}`, () => {
    beforeEach(async () => void (t = await createDatabase(kind)));
    afterEach(() => t.drop());
    body();
  });
}

for (const kind of kinds as Kind[]) {
  onFreshDatabases(kind, () => {
    test('applies pending migrations as a batch, and rolls back one batch or all', async () => {
      const directory = scratch({ '001.js': js(...table('a')), '002.ts': ts(...table('b')), '002.d.ts': 'export {};' });
      expect(await migrate(t.knex, { directory })).toEqual({ batch: 1, migrations: ['001.js', '002.ts'] });
      expect(await migrate(t.knex, { directory })).toEqual({ batch: 1, migrations: [] });
      writeFiles(directory, { '003.js': js(...table('c')) });
      await migrate(t.knex, { directory });
      expect(await rollback(t.knex, { directory })).toEqual({ batch: 2, migrations: ['003.js'] });
      expect([await has('b'), await has('c')]).toEqual([true, false]);
      await migrate(t.knex, { directory });
      expect((await rollback(t.knex, { directory, all: true })).migrations).toEqual(['003.js', '002.ts', '001.js']);
      expect([await has('a'), await applied()]).toEqual([false, []]);
    });

    test('counts a deployed 001.js as the applied 001.ts, and can roll it back', async () => {
      await migrate(t.knex, { directory: scratch({ '001.ts': ts(...table('a')) }) });
      const directory = scratch({ '001.js': js(...table('a')), '001.js.map': '{}', '002.js': js(...table('b')) });
      expect((await migrate(t.knex, { directory })).migrations).toEqual(['002.js']);
      expect(await applied()).toEqual(['001.ts', '002.js']);
      await rollback(t.knex, { directory, all: true });
      expect([await has('a'), await applied()]).toEqual([false, []]);
    });

    test('lets three processes migrate a fresh database at once', async () => {
      const slowly = "await new Promise((done) => setTimeout(done, 700)); await knex('a').insert({ n: 1 });";
      const cwd = scratch({
        'migrations/001.js': js(...table('a')),
        'migrations/002.js': js(slowly, '', NO_TRANSACTION),
      });
      const runs = await Promise.all([1, 2, 3].map(() => start(cwd, ['migrate', '--db', t.url])));
      expect(runs.map(({ status, stderr }) => [status, stderr])).toEqual(Array(3).fill([0, '']));
      expect(runs.filter(({ stdout }) => stdout.startsWith('Applied'))).toHaveLength(1);
      expect([await applied(), await t.knex('a')]).toEqual([['001.js', '002.js'], [{ n: 1 }]]);
    });

    test('lets instances with a pool of one take turns within a process', async () => {
      const directory = scratch({ '001.js': js(...table('a')) });
      const instances = [1, 2, 3].map(() => t.connect({ pool: { min: 0, max: 1 } }));
      const results = await Promise.all(instances.map((knex) => migrate(knex, { directory })));
      expect(results.flatMap(({ migrations }) => migrations)).toEqual(['001.js']);
    });

    test('goes on after a migrating process was killed', async () => {
      const hang = "require('fs').writeFileSync('started', ''); await new Promise((done) => setTimeout(done, 1e5));";
      const cwd = scratch({ 'migrations/001.js': js(hang) });
      const doomed = start(cwd, ['migrate', '--db', t.url]);
      while (!existsSync(join(cwd, 'started'))) await sleep(20);
      doomed.kill();
      await doomed;
      const directory = scratch({ '001.js': js(...table('a')) });
      expect((await migrate(t.knex, { directory })).migrations).toEqual(['001.js']);
    });

    test("takes turns with knex's own command, on the knexfile's table and folder", async () => {
      const config = { ...t.config, migrations: { directory: 'db', tableName: 'history' } };
      const cwd = scratch({
        'knexfile.js': `module.exports = ${JSON.stringify(config)}`,
        'db/1.js': js(...table('a')),
      });
      output([KNEX, 'migrate:latest'], { cwd });
      writeFiles(cwd, { 'db/2.js': js(...table('b')) });
      expect(rowbound(cwd, ['migrate'])).toEqual({ status: 0, stdout: 'Applied batch 2:\n  2.js\n', stderr: '' });
      expect(output([KNEX, 'migrate:rollback'], { cwd })).toContain('Batch 2 rolled back: 1 migrations');
      expect(rowbound(cwd, ['rollback']).stdout).toBe('Rolled back batch 1:\n  1.js\n');
      expect([await has('a'), await has('b'), await has('knex_migrations')]).toEqual([false, false, false]);
    });

    test('names the migration that failed, and can run again', async () => {
      const broken = scratch({ '001.js': js("await knex('nowhere').del();"), '002.js': js('') });
      await expect(migrate(t.knex, { directory: broken })).rejects.toMatchObject({
        code: 'MIGRATION_FAILED',
        message: expect.stringMatching(/^The migration 001\.js failed: .*nowhere/),
      });
      expect((await migrate(t.connect(), { directory: scratch({ '001.js': js('') }) })).migrations).toEqual(['001.js']);
    });

    test("does not break knex's own lock", async () => {
      const directory = scratch();
      await migrate(t.knex, { directory });
      await t.knex('knex_migrations_lock').update({ is_locked: 1 });
      writeFiles(directory, { '001.js': js(...table('a')) });
      await expect(migrate(t.knex, { directory })).rejects.toMatchObject({ code: 'MIGRATION_LOCKED' });
      expect(await has('a')).toBe(false);
    });

    if (kind !== 'postgres') return;
    test('builds an index concurrently while another process waits', async () => {
      const index = js("await knex.raw('create index concurrently on a (n)');", '', NO_TRANSACTION);
      const directory = scratch({ '001.js': js(...table('a')), '002.js': index });
      await Promise.all([migrate(t.knex, { directory }), migrate(t.connect(), { directory })]);
      expect(await applied()).toEqual(['001.js', '002.js']);
    });
  });
}

onFreshDatabases('sqlite', () => {
  async function family() {
    await t.knex.raw('create table parents (id integer primary key, spare text)');
    await t.knex.raw('create table children (parent_id integer references parents (id) on delete cascade)');
    await t.knex('parents').insert({ id: 1 });
    await t.knex('children').insert({ parent_id: 1 });
  }

  test("keeps the children's rows when a hand-written migration changes their parent", async () => {
    await family();
    const change = "await knex.schema.alterTable('parents', (t) => t.integer('spare').alter());";
    const drop = "await knex.schema.alterTable('parents', (t) => t.dropColumn('spare'));";
    const directory = scratch({ '1.js': js(change, drop) });
    await migrate(t.knex, { directory });
    await rollback(t.knex, { directory });
    expect([await t.knex('parents'), await t.knex('children')]).toEqual([[{ id: 1 }], [{ parent_id: 1 }]]);
    // better-sqlite3's errors may be of another test file's realm, which `toThrow` does not see.
    await expect(t.knex('children').insert({ parent_id: 2 })).rejects.toMatchObject({
      code: 'SQLITE_CONSTRAINT_FOREIGNKEY',
    });
  });

  test('undoes a migration that leaves orphans, and cascades in one without a transaction', async () => {
    await family();
    const remove = "await knex('parents').del();";
    await expect(migrate(t.knex, { directory: scratch({ '1.js': js(remove) }) })).rejects.toThrow(
      'leaves rows in children that point at no row',
    );
    expect(await t.knex('parents')).toHaveLength(1);
    await migrate(t.knex, { directory: scratch({ '1.js': js(remove, '', NO_TRANSACTION) }) });
    expect(await t.knex('children')).toEqual([]);
  });

  test('leaves no file beside the database', async () => {
    await migrate(t.knex, { directory: scratch({ '1.js': js('') }) });
    expect(readdirSync(dirname(t.url))).toEqual(['test.sqlite']);
  });

  test('runs a source and its output once, and knows it by either', async () => {
    const directory = scratch({ '1.ts': ts(...table('a')), '1.js': js(...table('a')) });
    expect((await migrate(t.knex, { directory })).migrations).toEqual(['1.ts']);
    rmSync(join(directory, '1.ts'));
    renameSync(join(directory, '1.js'), join(directory, '1.cjs'));
    expect((await migrate(t.knex, { directory })).migrations).toEqual([]);
  });

  test.each([
    [false, ['1.js', '2.js']],
    [true, ['2.js', '1.js']],
  ])('orders several folders as knex does, with sortDirsSeparately %s', async (sortDirsSeparately, order) => {
    const directory = [scratch({ '2.js': js('') }), scratch({ '1.js': js('') })];
    expect((await migrate(t.knex, { directory, sortDirsSeparately })).migrations).toEqual(order);
  });

  test("uses the instance's own source and hooks", async () => {
    const calls: string[] = [];
    const note = (call: string) => async () => void calls.push(call);
    const migrationSource = {
      getMigrations: async () => ['first'],
      getMigrationName: (name) => name,
      getMigration: async () => ({ up: note('up'), down: note('down') }),
    };
    const migrations = { migrationSource, beforeEach: note('before'), afterEach: note('after') };
    await migrate(t.connect({ migrations }));
    expect([calls, await applied()]).toEqual([['before', 'up', 'after'], ['first']]);
  });

  test('refuses a missing folder, a missing file, a misspelt option and a transaction', async () => {
    await expect(migrate(t.knex, { directory: join(scratch(), 'gone') })).rejects.toThrow(/gone: it does not exist/);
    await migrate(t.knex, { directory: scratch({ '1.js': js('') }) });
    await expect(migrate(t.knex, { directory: scratch() })).rejects.toThrow(/missing: 1\.js/);
    await expect(rollback(t.knex, { al: true } as any)).rejects.toThrow('Did you mean "all"?');
    await expect(t.knex.transaction((trx) => migrate(trx))).rejects.toThrow('Pass the knex instance itself');
  });
});
