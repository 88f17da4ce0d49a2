import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BelongsTo, Column, enumOf } from 'rowbound';
import { check } from 'rowbound/schema';
import { createBench, entity, failureOf, id, onEmptyDatabases } from '../support';

const key = () => Column('int', { primary: true });
const items = (members = {}) => entity('items', { id: key(), ...members });
const matching = (...patterns: RegExp[]) => patterns.map((pattern) => expect.stringMatching(pattern));

onEmptyDatabases('a migration of a schema that was written by hand', (t) => {
  test('keeps a constant default across a change of type, and warns of one that it cannot keep', async () => {
    await t.run(`create table items (id integer primary key, a integer not null default 5, b integer not null default -6,
      c varchar(9) not null default '7', d varchar(9) default 'none', e date not null default '2020-01-02')`);
    const Item = items({
      a: Column('decimal', { precision: 14, scale: 2 }),
      b: Column('string', { length: 30 }),
      c: Column('float'),
      d: Column('int', { nullable: true }),
      e: Column('datetime'),
    });
    const before = await t.dump();
    const { warnings } = await t.apply([Item], { allowDataLoss: true });
    expect(warnings.filter((text) => text.includes('default'))).toEqual(matching(/^items\.d loses its default/));
    await t.run('insert into items (id) values (1)');
    expect(await t.db.repository(Item).find()).toEqual([
      { id: 1, a: '5.00', b: '-6', c: 7, d: null, e: new Date('2020-01-02T00:00:00Z') },
    ]);
    await t.down();
    expect(await t.dump()).toEqual(before);
  });

  test('keeps a key of 0 that comes to be numbered, or is refused', async () => {
    await t.run('create table items (id int not null primary key)', 'insert into items values (0), (5)');
    const Item = entity('items', { id: id() });
    if (t.kind === 'mysql') expect(await failureOf(t.make([Item]))).toContain('items.id holds 0');
    else await t.apply([Item]);
    expect(await t.knex('items').orderBy('id').pluck('id')).toEqual([0, 5]);
  });

  test('makes text of a numbered key, and numbers it again', async () => {
    await t.knex.schema.createTable('items', (table) => table.increments());
    await t.run('insert into items values (7)');
    const Item = entity('items', { id: Column('string', { primary: true, length: 36 }) });
    await t.apply([Item], { allowDataLoss: true });
    expect(await t.db.repository(Item).find()).toEqual([{ id: '7' }]);
    await t.down();
    expect(await t.db.repository(entity('items', { id: id() })).insert({})).toEqual({ id: 8 });
  });

  test('keeps a foreign key deferred when its rule changes', async () => {
    const deferred = t.kind === 'mysql' ? '' : 'deferrable initially deferred';
    await t.run(
      `create table items (id integer primary key, n integer, foreign key (n) references items (id) ${deferred})`,
    );
    const Item = items({
      n: Column('int', { nullable: true }),
      parent: BelongsTo(() => Item, 'n', { onDelete: 'cascade' }),
    });
    await t.apply([Item]);
    expect((await t.dump()).join().toLowerCase()).toContain(`on delete cascade ${deferred}`.trim());
  });

  test('is refused while rows break a new unique index or foreign key', async () => {
    await t.run(
      'create table items (id integer primary key, n integer)',
      'insert into items values (1, 9), (2, 9), (3, null), (4, null)',
    );
    const n = (options = {}) => Column('int', { nullable: true, ...options });
    const Linked = items({ n: n({ unique: true }), parent: BelongsTo(() => Linked, 'n') });
    expect(await failureOf(t.make([Linked]))).toContain('items has rows with the same (n)');
    const Filled = items({ n: n(), m: Column('int', { default: 1, unique: true }) });
    expect(await failureOf(t.make([Filled]))).toContain('items has rows with the same (m)');
    await t.run('update items set n = 1 where id = 2');
    expect(await failureOf(t.make([Linked]))).toContain('items.n points at rows that items does not have');
    await t.run('update items set n = 2 where id = 1');
    await t.apply([Linked]);
  });

  test('drops a column together with a check that uses it', async () => {
    await t.run('create table items (id integer primary key, a integer, b integer, constraint ab check (a < b))');
    await t.apply([items({ b: Column('int', { nullable: true }) })], { drop: ['items.a'] });
    expect((await t.dump()).join()).not.toMatch(/check/i);
    await t.down();
  });

  test('names the views that a drop or a rename breaks', async () => {
    await t.run(
      'create table items (id integer primary key, a integer, b integer)',
      'create view of_a as select a from items',
      'create view of_b as select b from items',
    );
    const options = { drop: ['items.a'], rename: { 'items.b': 'c' } };
    const { warnings } = await t.make([items({ c: Column('int', { nullable: true }) })], options);
    const renamed = t.kind === 'mysql' ? [/view of_b uses items\.b.*renamed/] : [];
    expect(warnings).toEqual(matching(/view of_a uses items\.a.*dropped/, ...renamed));
  });

  test('warns if it sorts before an older one', async () => {
    writeFileSync(join(t.migrations, 'create.js'), 'exports.up = exports.down = async () => {};');
    await t.up();
    expect((await t.make([items()])).warnings).toEqual(matching(/runs before create\.js/));
  });
});

onEmptyDatabases(
  'a table rebuild',
  (t) => {
    test('passes over a foreign key that cannot be checked', async () => {
      await t.run(
        'create table items (id integer primary key, name varchar(5) not null)',
        'create table codes (code text)',
        'create table legacy (code text references codes (code))',
      );
      await t.apply([items({ name: Column('string', { length: 9 }) })]);
    });
  },
  { only: ['sqlite'] },
);

onEmptyDatabases(
  'a migration that cannot be undone',
  (t) => {
    const widened = (options = {}) => {
      const User = entity('users', { id: Column('bigint', { primary: true, generated: true, ...options }) });
      return items({
        userId: Column('bigint'),
        user: BelongsTo(() => User, 'userId'),
        n: Column('int', { unique: true }),
      });
    };
    const create = (type: string) =>
      t.run(
        `create table users (id ${type} primary key auto_increment)`,
        `create table items (id int primary key, userId ${type} not null, n int not null, foreign key (userId) references users (id))`,
      );

    test.each([
      ['int', -1],
      ['int unsigned', 4e9],
    ])('keeps the sign of a key of %s', async (type, value) => {
      await create(type);
      await t.run(`insert into users values (${value})`, `insert into items values (1, ${value}, 1)`);
      const Item = widened();
      await t.apply([Item]);
      expect((await t.dump()).filter((line) => line.includes('unsigned'))).toHaveLength(value < 0 ? 0 : 2);
      expect(await t.db.repository(Item).find()).toMatchObject([{ userId: BigInt(value) }]);
    });

    test('takes the loss of a sign for a loss of data', async () => {
      await create('int');
      expect(await failureOf(t.make([widened({ dbType: 'bigint unsigned' })]))).toContain(
        'users.id changes from int to',
      );
    });

    test('looks for duplicates before it drops a key', async () => {
      await create('int');
      await t.make([widened()]);
      await t.run('insert into users values (1)', 'insert into items values (1, 1, 7), (2, 1, 7)');
      const before = await t.dump();
      expect(await failureOf(t.up())).toContain('Nothing was changed');
      expect(await t.dump()).toEqual(before);
    });

    test('alters other tables before it drops a key', async () => {
      await create('int');
      await t.run('create table zoo (id int primary key)');
      const { source } = await t.make([widened(), entity('zoo', { id: Column('bigint', { primary: true }) })]);
      expect(source.match(/`zoo`|drop foreign key/)?.[0]).toBe('`zoo`');
    });

    test('lengthens fixed bytes without padding them', async () => {
      await t.run(
        'create table items (id int primary key, b binary(4) not null)',
        "insert into items values (1, 'abcd')",
      );
      expect(await failureOf(t.make([items({ b: Column('bytes', { dbType: 'binary(8)' }) })]))).toContain('lose data');
      await t.apply([items({ b: Column('bytes', { length: 8 }) })]);
      expect(await t.knex('items').pluck('b')).toEqual([Buffer.from('abcd')]);
      await t.down();
    });

    test('warns that a text is unique only by its start', async () => {
      await t.run('create table items (id int primary key, body text not null)');
      const { warnings } = await t.apply([items({ body: Column('string', { unique: true }) })]);
      expect(warnings).toContainEqual(expect.stringMatching(/^items\.body is text.*first 255/));
    });
  },
  { only: ['mysql'] },
);

onEmptyDatabases(
  'types of their own',
  (t) => {
    const state = (members: string[], initial?: string) =>
      Column(enumOf(members), { dbType: 'state', default: initial });

    test('a domain is given up only when asked', async () => {
      await t.run(
        "create domain email as varchar(50) check (value like '%@%')",
        'create table items (id integer primary key, e email not null)',
      );
      expect(await failureOf(t.make([items({ e: Column('string', { length: 99 }) })]))).toContain('the domain email');
      const { warnings } = await t.apply([items({ e: Column('string', { dbType: 'varchar(99)' }) })]);
      expect(warnings).toEqual(matching(/items\.e leaves the domain email/));
    });

    test('a history that adds a member and then uses it replays as one batch', async () => {
      for (const s of [state(['a'], 'a'), state(['a', 'b'], 'a'), state(['a', 'b'], 'b')])
        await t.apply([entity('items', { id: id(), s })]);
      const fresh = await createBench('postgres');
      try {
        await fresh.knex.migrate.latest({ directory: t.migrations });
        expect(await fresh.dump()).toEqual(await t.dump());
        await fresh.knex.migrate.rollback({ directory: t.migrations });
        expect(await fresh.dump()).toEqual([]);
      } finally {
        await fresh.drop();
      }
    });

    test('indexes and checks that hold a member outlive the enum, and views get a warning', async () => {
      await t.run(
        "create type state as enum ('a', 'b')",
        "create table items (id integer primary key, s state not null, check (s <> 'b' or id > 0))",
        "create index open on items (id) where s = 'a'",
      );
      const before = await t.dump();
      await t.run("create view opened as select id from items where s = 'a'");
      const { warnings } = await t.apply([items({ s: state(['a', 'b', 'c']) })]);
      expect(warnings).toEqual(matching(/view opened uses the enum state/));
      await t.run('drop view opened');
      await t.down();
      expect(await t.dump()).toEqual(before);
    });

    test('entities must agree on an enum that they share', async () => {
      const both = [items({ s: state(['a', 'b']) }), entity('others', { id: id(), s: state(['a']) })];
      expect(await failureOf(t.make(both))).toContain('Items.s and Others.s share the enum state');
    });

    test('a column that is always an identity needs a generated property', async () => {
      await t.run('create table items (id integer primary key generated always as identity)');
      expect((await check(t.knex, [items()])).findings).toMatchObject([{ code: 'default', column: 'id' }]);
      expect(await t.make([items()])).toMatchObject({ file: null, warnings: matching(/generated: true/) });
      expect((await check(t.knex, [entity('items', { id: id() })])).findings).toEqual([]);
    });
  },
  { only: ['postgres'] },
);

onEmptyDatabases(
  'a change of type',
  (t) => {
    test('keeps the bytes of a text, and the items of a list, both ways', async () => {
      await t.run('create table items (id integer primary key, path text not null, tags text[], ns integer[])');
      const row = { id: 1, path: 'C:\\\\größe\\x41', tags: ['[a]', 'b "c"\n', null], ns: null };
      await t.knex('items').insert([row, { ...row, id: 2, tags: [], ns: [1, 2] }]);
      const before = await t.knex('items').orderBy('id');
      const Item = items({
        path: Column('bytes'),
        tags: Column('json', { nullable: true }),
        ns: Column('json', { nullable: true }),
      });
      await t.apply([Item], { allowDataLoss: true });
      expect(await t.db.repository(Item).findById(1)).toEqual({ ...row, path: Buffer.from(row.path) });
      await t.down();
      expect(await t.knex('items').orderBy('id')).toEqual(before);
    });

    test('warns of all that holds a column to its type', async () => {
      await t.run(
        'create table items (id integer primary key, name varchar(9) not null, size integer generated always as (length(name)) stored)',
        'create view names as select name from items',
        "create policy named on items using (name <> '')",
        'create trigger renamed before update of name on items for each row execute function suppress_redundant_updates_trigger()',
      );
      const { warnings } = await t.make([items({ name: Column('string', { length: 20 }) })]);
      expect(warnings.filter((text) => text.includes("column's type fails"))).toEqual(
        matching(/policy named/, /view names/, /trigger renamed/, /computed column size/),
      );
    });
  },
  { only: ['postgres'] },
);
