import type { Knex } from 'knex';
import {
  and,
  BelongsTo,
  between,
  Column,
  contains,
  Database,
  enumOf,
  every,
  gt,
  HasMany,
  increment,
  isIn,
  ManyToMany,
  ne,
  none,
  not,
  notIn,
  or,
  Repository,
  some,
  Table,
  type FindOptions,
  type Generated,
  type Id,
  type Transient,
  type Where,
} from 'rowbound';
import { is } from './same';

@Table('tags')
class Tag {
  #cache = 0;
  @Column('int', { primary: true }) id!: number;
  @Column('string') label!: string;
  @ManyToMany(() => Post, { through: 'post_tags', from: 'tag_id', to: 'post_id' }) posts?: Post[];
  touch() {
    return this.#cache++;
  }
}

@Table('posts')
class Post {
  @Column('int', { primary: true }) id!: number;
  @Column('int') authorId!: number;
  @Column('string') title!: string;
  @Column('decimal') price!: string;
  @BelongsTo(() => User, 'authorId') author?: User | null;
  @ManyToMany(() => Tag, { through: 'post_tags', from: 'post_id', to: 'tag_id' }) tags?: Tag[];
}

@Table('users')
class User {
  @Column('int', { primary: true, generated: true }) id!: number;
  @Column('string') name!: string;
  @Column(enumOf(['active', 'banned']), { default: 'active' }) status!: Generated<'active' | 'banned'>;
  @Column('datetime', { nullable: true }) seenAt!: Date | null;
  @Column('json') settings!: { tags: string[] };
  @HasMany(() => Post, 'authorId') posts?: Post[];
  visits: Transient<number> = 0;
  get shout() {
    return this.name.toUpperCase();
  }
  greet() {
    return this.name;
  }
}

class Users extends Repository<User> {
  constructor(db: Database) {
    super(db, User);
  }
  active() {
    return this.find({ where: { status: 'active' } });
  }
}

declare const knex: Knex;
const db = new Database(knex);
const users = new Users(db);
const posts = db.repository(Post);

export async function reading() {
  is<User[]>()(await users.find());
  is<User[]>()(await users.active());
  is<User | null>()(await users.findById(1));
  is<User>()(await users.findOneOrFail({ where: { name: contains('a'), seenAt: gt(new Date()) } }));
  is<Pick<User, 'id' | 'name'>[]>()(await users.find({ select: ['id', 'name'] }));
  is<Pick<User, 'id'>[]>()(await users.fromQuery(knex('users'), { select: ['id'] }));
  is<string | null>()((await users.findPage({ limit: 1, orderBy: { name: 'asc' } })).next);
  for await (const user of users.stream({ select: ['name'] })) is<Pick<User, 'name'>>()(user);

  const reusable: Where<User> = or({ id: 1 }, not({ name: 'a' }));
  await users.find({
    where: and(reusable, { seenAt: ne(null), status: isIn(['active']), id: or(between(1, 2), notIn([3]), 4) }),
  });
  await users.find({ where: { settings: { tags: ['a'] }, posts: some({ title: contains('x'), tags: none() }) } });
  await users.find({
    where: { posts: and(some(), every({ id: gt(1) })) },
    orderBy: [{ seenAt: { direction: 'asc', nulls: 'first' } }],
  });

  // @ts-expect-error no such property
  await users.find({ where: { name: 'a', nmae: 'a' } });
  // @ts-expect-error wrong value
  await users.find({ where: { id: 'a' } });
  // @ts-expect-error wrong operand
  await users.find({ where: { id: gt('a') } });
  // @ts-expect-error not a member
  await users.find({ where: { status: isIn(['gone']) } });
  // @ts-expect-error never null
  await users.find({ where: { name: null } });
  // @ts-expect-error not text
  await users.find({ where: { id: contains('1') } });
  // @ts-expect-error operators are functions
  await users.find({ where: { name: { ne: '' } } });
  // @ts-expect-error wrong value inside or()
  await users.find({ where: or({ id: 1 }, { name: 2 }) });
  // @ts-expect-error wrong value inside some()
  await users.find({ where: { posts: some({ title: 1 }) } });
  // @ts-expect-error a relation is no column
  await users.find({ select: ['posts'] });
  // @ts-expect-error a method is no column
  await users.find({ orderBy: { greet: 'asc' } });
  // @ts-expect-error a transient property is no column
  await users.find({ where: { visits: 1 } });
  // @ts-expect-error no such direction
  await users.find({ orderBy: { name: 'up' } });
  // @ts-expect-error wrong key
  await users.findById('1');
  // @ts-expect-error not selected
  void (await users.find({ select: ['id'] }))[0].name;
}

export async function relations() {
  const [user] = await users.find({
    with: {
      posts: { limit: 3, where: { id: gt(1) }, orderBy: { id: 'desc' }, select: ['title'], with: { tags: true } },
    },
  });
  is<string>()(user.posts[0].title);
  is<Tag[]>()(user.posts[0].tags);
  is<string>()(user.greet());
  // @ts-expect-error not selected
  void user.posts[0].id;
  // @ts-expect-error not loaded
  void user.posts[0].author;
  // @ts-expect-error not loaded
  void (await users.find())[0].posts.length;

  const post = await posts.findByIdOrFail(1, { with: { author: true } });
  is<User | null>()(post.author);
  is<User>()((await posts.findByIdOrFail(1, { with: { author: { required: true } } })).author);
  const whole: [Post, Tag] = [post, await db.repository(Tag).findByIdOrFail(1, { with: { posts: true } })];
  await posts.save(whole[0]);
  await posts.save(post);

  // @ts-expect-error no such relation
  await users.find({ with: { posts: true, psots: true } });
  // @ts-expect-error no such nested relation
  await users.find({ with: { posts: { with: { tags: true, tgas: true } } } });
  // @ts-expect-error no such nested property
  await users.find({ with: { posts: { where: { id: 1, titel: 'a' } } } });
  // @ts-expect-error a column is no relation
  await users.find({ with: { settings: true } });
}

export async function optionsThatVary(flag: boolean, properties: ('id' | 'name')[], options: FindOptions<User>) {
  is<Partial<Pick<User, 'id' | 'name'>>[]>()(await users.find({ select: properties }));
  is<string | undefined>()((await users.find(options))[0].name);
  const where: Where<User> = {};
  if (flag) where.name = contains('a');
  is<User[]>()(await users.find({ where: flag ? where : undefined }));
  is<number | undefined>()((await users.save({ name: 'a' })).id);

  // @ts-expect-error it may not be loaded
  void (await users.find({ with: flag ? { posts: true } : undefined }))[0].posts.length;
  // @ts-expect-error it may not be loaded
  void (await users.find({ ...(flag && { with: { posts: true } }) }))[0].posts.length;
  // @ts-expect-error it may not be loaded
  void (await users.find({ with: { posts: flag } }))[0].posts.length;
  // @ts-expect-error it may not be selected
  void (await users.find({ select: flag ? ['id'] : ['id', 'name'] }))[0].name.length;
  // @ts-expect-error no such option
  await users.find({ limit: 1, ofset: 1 });
  // @ts-expect-error not a key
  await users.findById({ name: 'a' });
}

export class Base<T extends object> extends Repository<T> {
  async both(id: Id<T>, where: Where<T>): Promise<(T | null)[]> {
    return [await this.findById(id), ...(await this.find({ where }))];
  }
}

export class Crud<T extends { id: number }> extends Repository<T> {
  async touch(id: T['id']): Promise<T> {
    return this.save(await this.findByIdOrFail(id));
  }
}

export async function orderThatVaries(key: 'id' | 'name', direction: 'asc' | 'desc') {
  is<Pick<User, 'id'>[]>()(await users.find({ orderBy: { [key]: direction }, select: ['id'] }));
  is<string>()((await users.find({ orderBy: { [key]: direction }, with: { posts: true } }))[0].posts[0].title);
}

export async function writing() {
  const settings = { tags: [] };
  is<User>()(await users.insert({ name: 'a', settings }));
  is<User[]>()(await users.insertMany([{ name: 'a', settings, status: 'banned', seenAt: null }]));
  is<User>()(await users.upsert({ name: 'a', settings }, { on: ['name'] }));
  is<User[]>()(await users.upsert([{ name: 'a', settings }]));
  is<User>()(await users.save(new User()));
  is<number>()(await posts.update({ where: { id: 1 }, set: { authorId: increment(1), price: increment('0.5') } }));
  await posts.delete({ all: true });
  await posts.link(1, 'tags', [1, new Tag()]);

  // @ts-expect-error name is required
  await users.insert({ settings });
  // @ts-expect-error no such property
  await users.insert({ name: 'a', settings, age: 1 });
  // @ts-expect-error wrong value
  await users.update({ where: { id: 1 }, set: { name: 1 } });
  // @ts-expect-error a date has no increment
  await users.update({ where: { id: 1 }, set: { seenAt: increment(1) } });
  // @ts-expect-error no filter
  await users.delete({});
  // @ts-expect-error no such key
  await users.upsert({ name: 'a', settings }, { on: ['email'] });
}

export async function aggregating() {
  is<string>()(await posts.sum('price'));
  is<number | null>()(await posts.avg('authorId'));
  is<Date | null>()(await users.max('seenAt'));
  const [group] = await posts.groupBy({ by: ['authorId'], sum: ['price'], orderBy: { sum: { price: 'desc' } } });
  is<number>()(group.key.authorId);
  is<string>()(group.sum.price);
  // @ts-expect-error not asked for
  void group.min;
  // @ts-expect-error a date has no sum
  await users.sum('seenAt');
}
