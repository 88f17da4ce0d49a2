import { Column, enumOf } from 'rowbound';
import { check } from 'rowbound/schema';
import { entity, id, onEmptyDatabases } from '../support';

onEmptyDatabases('check', (t) => {
  test("warns of a small integer, but not of knex's unsigned key", async () => {
    await t.knex.schema.createTable('items', (table) => {
      table.increments('id');
      table.smallint('n').notNullable();
    });
    const items = (dbType?: string) => [entity('items', { id: id(), n: Column('int', { dbType }) })];
    const warnings = t.kind === 'sqlite' ? [] : [{ code: 'type', column: 'n' }];
    expect(await check(t.knex, items())).toMatchObject({ findings: [], warnings });
    expect((await t.make(items())).file).toBeNull();
    if (t.kind !== 'sqlite') expect((await check(t.knex, items('smallint'))).warnings).toEqual([]);
  });

  test('gives the position of a failing row that has no key', async () => {
    await t.run('create table logs (level varchar(9) not null)', "insert into logs values ('ok'), ('odd'), ('ok')");
    const { findings } = await check(t.knex, [entity('logs', { level: Column(enumOf(['ok'])) })], { data: true });
    expect(findings).toMatchObject([{ message: expect.stringMatching(/^Row 2: Cannot load Logs\.level/) }]);
  });
});
