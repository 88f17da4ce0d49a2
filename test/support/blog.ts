import type { Knex } from 'knex';
import { BelongsTo, Column, HasMany, HasOne, ManyToMany, Table } from 'rowbound';
import type { TestDatabase } from './databases';

@Table('users', { naming: 'snake_case' })
export class User {
  @Column('int', { primary: true, generated: true }) id;
  @Column('string') name;
  @Column('int', { nullable: true }) age;
  @Column('string', { default: 'member' }) role: any = 'initializer';
  @Column('int', { nullable: true }) managerId;
  @BelongsTo(() => User, 'managerId') manager;
  @HasMany(() => User, 'managerId') reports;
  @HasMany(() => Post, 'authorId') posts: any = [];
  @HasOne(() => Post, 'authorId') firstPost;
}

@Table('posts', { naming: 'snake_case' })
export class Post {
  @Column('int', { primary: true, generated: true }) id;
  @Column('int') authorId;
  @Column('string') title;
  @Column('int', { dbDefault: '7' }) score;
  @Column('datetime', { role: 'createdAt' }) createdAt;
  @Column('datetime', { role: 'updatedAt' }) updatedAt;
  @Column('datetime', { role: 'deletedAt', nullable: true }) deletedAt;
  @Column('int', { role: 'version' }) version;
  @BelongsTo(() => User, 'authorId') author;
  @ManyToMany(() => Tag, { through: 'post_tags', from: 'post_id', to: 'tag_code' }) tags;
}

@Table('tags')
export class Tag {
  @Column('string', { primary: true }) code;
  @Column('string', { nullable: true }) label;
  @ManyToMany(() => Post, { through: 'post_tags', from: 'tag_code', to: 'post_id' }) posts;
}

async function createBlog(knex: Knex) {
  for (const name of ['post_tags', 'tags', 'posts', 'users']) await knex.schema.dropTableIfExists(name);
  await knex.schema
    .createTable('users', (table) => {
      table.increments();
      table.string('name').notNullable().unique();
      table.integer('age');
      table.check('age between 0 and 200', {}, 'age_is_plausible');
      table.string('role').notNullable();
      table.integer('manager_id').index();
    })
    .createTable('posts', (table) => {
      table.increments();
      table.integer('author_id').unsigned().notNullable().index().references('users.id');
      table.string('title').notNullable().unique();
      table.integer('score').notNullable().defaultTo(7);
      for (const name of ['created_at', 'updated_at', 'deleted_at']) table.datetime(name, { precision: 3 });
      table.integer('version').notNullable();
    })
    .createTable('tags', (table) => {
      table.string('code').primary();
      table.string('label').unique();
    })
    .createTable('post_tags', (table) => {
      table.integer('post_id').unsigned().references('posts.id');
      table.string('tag_code').references('tags.code');
      table.primary(['post_id', 'tag_code']);
    });
}

/** Empty blog tables for each test, or with `beforeAll` for all of them, and their repositories. */
export function useBlog(t: TestDatabase, when = beforeEach) {
  const blog: Record<'users' | 'posts' | 'tags', any> = {} as any;
  when(async () => {
    await createBlog(t.knex);
    Object.assign(blog, { users: t.db.repository(User), posts: t.db.repository(Post), tags: t.db.repository(Tag) });
  });
  return blog;
}

export const pluck = (property: string, items: any[]) => items.map((item) => item[property]);
export const range = (length: number) => Array.from({ length }, (_, at) => at);
export const named = (...names: unknown[]) => names.map((name) => ({ name: String(name) }));
