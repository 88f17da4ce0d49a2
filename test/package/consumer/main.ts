import knex from 'knex';
import { Database, gt, HydrationError, metadata, toPlain } from 'rowbound';
import * as entities from './entities.js';

const { Author, Book, callers } = entities;

metadata.load('cache', entities);

const connection = knex({ client: 'better-sqlite3', connection: { filename: ':memory:' }, useNullAsDefault: true });

async function main(): Promise<void> {
  await connection.raw('create table authors (author_id integer primary key, name text)');
  await connection.raw(
    'create table books (id integer primary key, author_id, title, price numeric, printed_at, status)',
  );
  const db = new Database(connection);
  const books = db.repository(Book);
  await db.transaction(async () => {
    const { id } = await db.repository(Author).insert({ name: 'Anonymous' });
    await books.insert({ authorId: id, title: 'Beowulf', price: '2.3', printedAt: new Date(0) });
  });

  callers.length = 0;
  const [book] = await books.find({ where: { price: gt('1') }, with: { author: { required: true } } });
  const precompiled = callers[0].includes('hydrators-');
  const name: string = book.author.name;
  // @ts-expect-error a decimal is a string, so the package's types have not fallen back to any
  const price: number = book.price;

  await connection('books').update({ author_id: 'n/a' });
  const refused = await books.find().catch((error: unknown) => error instanceof HydrationError);
  const isTyped = book instanceof Book && book.author instanceof Author && book.printedAt instanceof Date;
  console.log(JSON.stringify({ book: toPlain(book), name, price, isTyped, precompiled, refused }));
}

void main().finally(() => connection.destroy());
