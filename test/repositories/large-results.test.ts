import { setTimeout as sleep } from 'node:timers/promises';
import { Database, HydrationError } from 'rowbound';
import { digest } from '../../src/entities/digest';
import { named, pluck, range, useBlog, User } from '../support/blog';
import { onEachDatabase } from '../support/databases';
import { declare, failureOf, ID } from '../support/declare';

async function allPages(repository, options) {
  const items: any[] = [];
  let after = null;
  do {
    const page = await repository.findPage({ ...options, after });
    items.push(...page.items);
    after = page.next;
  } while (after !== null && items.length < 1000);
  return items;
}

onEachDatabase('pages', (t) => {
  const blog = useBlog(t);

  test('ties, nulls, mixed directions, microseconds and single-precision floats give every row once', async () => {
    await t.knex.raw(
      `create table events (id integer primary key, at ${t.kind === 'mysql' ? 'datetime' : 'timestamp'}(6), n ${t.kind === 'mysql' ? 'float' : 'real'})`,
    );
    await t.knex('events').insert(
      range(30).map((id) => ({
        id,
        at: id % 7 ? `2020-01-01 00:00:00.12300${id % 4}` : null,
        n: id % 5 ? (id % 3) / 10 : null,
      })),
    );
    const events: any = t.db.repository(
      declare({ id: ID, at: ['datetime', { nullable: true }], n: ['float', { nullable: true }] }, 'events'),
    );
    for (const orderBy of [
      undefined,
      { at: 'asc' },
      { at: 'desc', n: 'asc' },
      { n: { direction: 'asc', nulls: 'first' }, at: { direction: 'desc', nulls: 'last' } },
    ]) {
      const expected = pluck('id', await events.find({ orderBy, offset: 0 }));
      expect(new Set(expected).size).toBe(30);
      for (const limit of [1, 4, 30])
        expect(pluck('id', await allPages(events, { orderBy, limit, select: ['id'] }))).toEqual(expected);
    }
  });

  test('text that differs only after a long start gives every row once, in order', async () => {
    await t.knex.raw('create table links (id integer primary key, url text, note text)');
    const links: any = t.db.repository(declare({ id: ID, url: 'string', note: 'string' }, 'links'));
    const long = (n) => 'x'.repeat([10, 256, 1000, 9000][n % 4]) + (99 - n);
    const stored = await links.insertMany(range(40).map((n) => ({ id: n + 1, url: long(n), note: long(1) })));
    const expected = pluck(
      'id',
      stored.toSorted((a, b) => (a.url < b.url ? -1 : 1)),
    );
    for (const orderBy of [{ url: 'asc' }, { note: 'desc', url: 'asc' }])
      expect(pluck('id', await allPages(links, { orderBy, limit: 3, select: ['id'] }))).toEqual(expected);
  });

  test('a page carries its relations, and is not shifted by earlier rows going away', async () => {
    await blog.users.insertMany([{ name: 'a' }, { name: 'b' }, { name: 'c', managerId: 2 }]);
    const options = { orderBy: { name: 'asc' }, limit: 2, with: { manager: true } };
    const { next } = await blog.users.findPage(options);
    await blog.users.delete({ where: { name: 'a' } });
    expect(await blog.users.findPage({ ...options, after: next })).toMatchObject({
      items: [{ name: 'c', manager: { name: 'b' } }],
      next: null,
    });
    await expect(blog.users.findPage({})).rejects.toThrow(/`limit`/);
  });

  test('a cursor that is damaged, forged or for another query is refused', async () => {
    await blog.users.insertMany(named('a', 'b'));
    const options = { orderBy: { id: 'asc' }, limit: 1 };
    const { next } = await blog.users.findPage(options);
    const forge = (json) => {
      const payload = Buffer.from(json).toString('base64url');
      return `1.${payload}.${digest(JSON.stringify(['users', [['id', false, null]], payload]))}`;
    };
    expect(forge('[1]')).toBe(next);
    const attempts = [
      ...[
        '',
        'junk',
        next.slice(0, -1),
        next.replace('1.', '2.'),
        7,
        'x'.repeat(1e6),
        ...['["1 or 1=1"]', '[null]', '[{}]', '[1,2]', '{', '1'].map(forge),
      ].map((after) => blog.users.findPage({ ...options, after })),
      blog.users.findPage({ orderBy: { id: 'desc' }, limit: 1, after: next }),
      blog.posts.findPage({ ...options, after: next }),
    ];
    expect(new Set(pluck('code', await Promise.all(attempts.map(failureOf))))).toEqual(new Set(['INVALID_CURSOR']));
  });
});

onEachDatabase('streams', (t) => {
  const blog = useBlog(t, beforeAll);
  const COUNT = 60_000;
  const byId = { orderBy: { id: 'asc' } } as const;
  beforeAll(() => blog.users.insertMany(range(COUNT).map((n) => ({ name: `u${n}`, managerId: n || null }))));

  test('a reader that falls behind gets every row, in order, as it was at the start', async () => {
    let seen = 0;
    for await (const user of blog.users.stream(byId)) {
      if (user.id !== ++seen) throw new Error(`${user.id} came in place ${seen}`);
      if (seen === 1) await blog.users.insert({ name: 'meanwhile' }).then(() => sleep(300));
    }
    expect(seen).toBe(COUNT);
    await blog.users.delete({ where: { name: 'meanwhile' } });
  });

  test('relations are loaded once for each batch', async () => {
    const managers: unknown[] = [];
    const sent = await t.statements(async () => {
      for await (const user of blog.users.stream({ ...byId, limit: 250, batchSize: 100, with: { manager: true } }))
        managers.push(user.manager?.id ?? 0);
    });
    expect([managers, sent.length]).toEqual([range(250), 4]);
  });

  test('writing inside the loop needs no second connection, in a transaction or out of one', async () => {
    const db = new Database(t.connect({ pool: { min: 1, max: 1 } }));
    const users: any = db.repository(User);
    const loop = async (age) => {
      for await (const user of users.stream({ ...byId, batchSize: 10, limit: 5000 })) {
        await users.update({ where: { id: user.id }, set: { age } });
        await db.knex('users').where({ id: user.id }).update({ role: 'streamed' });
        if (user.id === 25) break;
      }
      return users.count({ where: { age, role: 'streamed' } });
    };
    expect([await loop(1), await db.transaction(() => loop(2))]).toEqual([25, 25]);
  });

  test('a break, a throw or a bad row releases the connection', async () => {
    const consume = async (repository, step) => {
      for await (const _ of repository.stream({ batchSize: 10 })) if (step(_)) break;
    };
    const used = () => t.knex.client.pool.numUsed();
    await consume(blog.users, () => true);
    expect(used()).toBe(0);
    await expect(consume(blog.users, () => JSON.parse('{'))).rejects.toThrow();
    expect(used()).toBe(0);
    await expect(consume(t.db.repository(declare({ name: 'int' }, 'users')), () => false)).rejects.toThrow(
      HydrationError,
    );
    await expect(consume(t.db.repository(declare({ nope: 'int' }, 'users')), () => false)).rejects.toMatchObject({
      code: 'QUERY_FAILED',
    });
    expect([used(), await blog.users.count()]).toEqual([0, COUNT]);
  });
});
