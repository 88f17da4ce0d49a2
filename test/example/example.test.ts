import { execSync } from 'node:child_process';
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { rowbound } from '../cli/run';
import { onEachDatabase } from '../support/databases';
import { node, ROOT, scratch, TSC } from '../support/processes';

/** The project as `npm install` leaves a fresh clone. */
function clone() {
  const folder = scratch();
  const filter = (source: string) => !/store\.sqlite|\.cache$/.test(source);
  for (const name of ['package.json', 'knexfile.ts', 'migrations', 'example']) {
    cpSync(join(ROOT, name), join(folder, name), { recursive: true, filter });
  }
  for (const name of ['dist', 'node_modules']) symlinkSync(join(ROOT, name), join(folder, name), 'junction');
  return folder;
}

test('the example type-checks', () => {
  expect(node([TSC, '-p', 'example'])).toMatchObject({ status: 0, stdout: '' });
});

onEachDatabase('the example', (t) => {
  let cwd: string;
  beforeAll(() => void (cwd = clone()));
  const env = () => ({ NODE_ENV: t.pick({ sqlite: '', postgres: 'postgres', mysql: 'mariadb' }), STORE_URL: t.url });
  // Without `prestart`, which would rebuild dist/ under the other tests.
  const start = () =>
    execSync('npm start --ignore-scripts', { cwd, env: { ...process.env, ...env() }, encoding: 'utf8' });

  test('migrates, seeds, warms the cache and prints entities, twice in a row', async () => {
    const [first, second] = [start(), start()];
    expect(first).toContain('Applied batch 1:\n  001_catalogue.ts\n  002_orders.ts');
    expect(second).toContain('Already up to date.');
    for (const printed of [first, second]) {
      expect(printed).toContain('Seeded 6 products.\nWarmed the cache of 6 entities.');
      expect(printed).toContain('  Oolong, 12.00 (Tea)\n  -- next page --\n  Sencha, 8.90 (Tea, gift, organic)');
      expect(printed).toMatch(/Order \{[^}]*status: 'placed',\s+placedAt: \d{4}-.*Z,/);
      expect(printed).toMatch(/OrderLine \{[^}]*quantity: 1,\s+unitPrice: '42.00'/);
      // The order that failed had already taken five of Sencha.
      expect(printed).toMatch(/name: 'Assam',\s+price: '6.50',\s+stock: 38,\s+listed: true/);
      expect(printed).toMatch(/name: 'Sencha',\s+price: '8.90',\s+stock: 25,/);
    }
    if (t.kind !== 'sqlite') expect(await t.knex('orders')).toHaveLength(2);
  });

  test('has a cache that the command finds up to date', () => {
    const args = ['warmup', '--check', '--entities', 'example/entities', '--out', 'example/.cache'];
    expect(rowbound(cwd, args)).toMatchObject({ status: 0, stderr: '' });
  });

  test('has entities that match its migrations and its data', () => {
    const { status, stdout } = rowbound(cwd, ['check', '--entities', 'example/entities', '--data', '--json'], env());
    expect(JSON.parse(stdout)).toMatchObject({ ok: true, findings: [], warnings: [] });
    expect(status).toBe(0);
  });

  test('rolls back', () => {
    expect(rowbound(cwd, ['rollback'], env()).stdout).toBe(
      'Rolled back batch 1:\n  002_orders.ts\n  001_catalogue.ts\n',
    );
  });
});
