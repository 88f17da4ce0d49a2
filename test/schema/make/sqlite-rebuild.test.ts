import { BelongsTo, Column } from 'rowbound';
import { migrate, rollback } from 'rowbound/schema';
import { entity, failureOf, id, onEmptyDatabases } from '../support';

const SCHEMA = [
  `create table parents (
    id integer primary key autoincrement, -- a comment, with a comma (and more
    name varchar(128) not null collate nocase constraint named check (name <> 'a, b'),
    code text unique,
    plain text,
    boss integer references parents on delete set null not deferrable default null,
    twice integer generated always as (id * 2) stored,
    check (length(code) < 9)
  )`,
  'create table children (id integer primary key, parent_id integer not null references parents (id) on delete cascade)',
  'create table log (entry text)',
  "create index by_name on parents (lower(name) desc) where name <> ''",
  'create trigger on_insert after insert on Parents begin insert into log values (new.name); end',
  "create trigger on_delete after delete on parents begin insert into log values ('deleted'); end",
  'create view names as select name from parents',
  "insert into parents (id, name, code, plain) values (1, 'Ada', 'a', 'p'), (50, 'Gone', 'g', 'p')",
  'delete from parents where id = 50',
  'insert into children values (1, 1), (2, 1)',
  'delete from log',
];

const parents = (length: number) => entity('parents', { id: id(), name: Column('string', { length }) });

const camelCase = (row) =>
  Object.fromEntries(
    Object.entries(row).map(([key, value]) => [key.replace(/_(.)/g, (_, c) => c.toUpperCase()), value]),
  );
const postProcessResponse = (result) =>
  Array.isArray(result) ? result.map((row) => (typeof row === 'object' ? camelCase(row) : row)) : result;

onEmptyDatabases(
  "changing a parent's column",
  (t) => {
    beforeEach(() => t.run(...SCHEMA));

    async function expectIntact() {
      expect(await t.knex('children').pluck('id')).toEqual([1, 2]);
      expect(await t.knex('log')).toEqual([]);
      expect(await t.knex('names').where({ name: 'ADA' })).toEqual([{ name: 'Ada' }]);
      expect(await t.dump()).toContainEqual(
        expect.stringContaining("by_name on parents (lower(name) desc) where name <> ''"),
      );
      const trx = await t.knex.transaction();
      try {
        expect(await failureOf(trx('parents').insert({ name: 'a, b' }))).toMatch('CHECK constraint failed: named');
        expect(await trx('parents').insert({ name: 'New', boss: 1 }, ['id', 'twice'])).toEqual([
          { id: 51, twice: 102 },
        ]);
        await trx('parents').where({ id: 1 }).delete();
        expect(await trx('log').pluck('entry')).toEqual(['New', 'deleted']);
        expect(await trx('children')).toEqual([]);
        expect(await trx('parents').pluck('boss')).toEqual([null]);
      } finally {
        await trx.rollback();
      }
    }

    describe.each([
      ['its type', 129, []],
      ['a drop that SQLite can do', 128, ['parents.plain']],
      ['a drop that needs a new table', 128, ['parents.code']],
    ])('by %s', (_, length, drop) => {
      test.each(['knex', 'rowbound', 'knex with camel-cased results'])(
        'keeps child rows, indexes, triggers and the next id under %s',
        async (runner) => {
          const before = await t.dump();
          await t.make([parents(length)], { drop });
          const options = { directory: t.migrations };
          const knex = runner.includes('camel') ? t.connect({ postProcessResponse }) : t.knex;
          await (runner === 'rowbound' ? migrate(knex, options) : knex.migrate.latest(options));
          const columns = await t.knex('parents').columnInfo();
          expect(columns.name.maxLength).toBe(String(length));
          expect(Object.keys(columns)).toHaveLength(5 - drop.length);
          await expectIntact();
          await (runner === 'rowbound' ? rollback(knex, options) : knex.migrate.rollback(options));
          expect(await t.dump()).toEqual(before);
          await expectIntact();
        },
      );
    });

    test('keeps a trigger that only the deployed database has', async () => {
      await t.make([parents(129)]);
      await t.run('create trigger late after update on parents begin select 1; end');
      await t.up();
      expect(await t.dump()).toContainEqual(expect.stringContaining('TRIGGER late'));
    });

    test.each([
      ['the deployed table has a column that it does not know', 'alter table parents add column late text', /late/],
      [
        'a trigger uses the dropped column',
        'create trigger t after update on parents begin select new.code; end',
        /code/,
      ],
    ])('changes nothing if %s', async (_, sql, message) => {
      await t.make([parents(129)], { drop: ['parents.code'] });
      await t.run(sql);
      const before = await t.dump();
      expect(await failureOf(t.up())).toMatch(message);
      expect(await t.dump()).toEqual(before);
      await expectIntact();
    });

    test('refuses to run inside a transaction, where the keys would stay on', async () => {
      const { file } = await t.make([parents(129)]);
      expect(await failureOf(t.knex.transaction((trx) => require(file).up(trx)))).toMatch(
        'cannot run inside a transaction',
      );
      await expectIntact();
    });

    test('refuses a new foreign key that rows break', async () => {
      await t.run('create table notes (id integer primary key, owner integer)');
      const Parent = parents(128);
      const owner = Column('int', { nullable: true });
      await t.make([entity('notes', { id: id(), owner, parent: BelongsTo(() => Parent, 'owner') })]);
      await t.run('insert into notes values (1, 99)');
      expect(await failureOf(t.up())).toMatch('would break a foreign key');
      await expectIntact();
    });

    test('keeps the next id of an empty table, and the rowids of one with another key', async () => {
      await t.run('delete from parents', 'create table tags (name varchar(5) primary key)');
      await t.run("insert into tags (rowid, name) values (7, 'b'), (9, 'a')");
      await t.make([parents(129), entity('tags', { name: Column('string', { primary: true, length: 6 }) })]);
      await t.up();
      expect(await t.knex('parents').insert({ name: 'New' })).toEqual([51]);
      expect(await t.knex('tags').orderBy('name').pluck('rowid')).toEqual([9, 7]);
    });

    test('keeps a table strict and without rowid', async () => {
      await t.run(
        'create table tight (k text primary key, n int) strict, without rowid',
        "insert into tight values ('a', 1)",
      );
      const members = { k: Column('string', { primary: true }), n: Column('int') };
      await t.apply([entity('tight', { ...members, at: Column('datetime', { role: 'createdAt' }) })]);
      expect(await t.dump()).toContainEqual(expect.stringMatching(/"tight".*strict, without rowid$/s));
    });
  },
  { only: ['sqlite'] },
);
