import { BelongsTo, Column, enumOf, HasMany, Table, type Generated } from 'rowbound';

/** Who called the setter of `title`, which shows whether a precompiled hydrator did. */
export const callers: string[] = [];

@Table('authors')
export class Author {
  @Column('int', { from: 'author_id', primary: true, generated: true }) id!: number;
  @Column('string') name!: string;
  @HasMany(() => Book, 'authorId') books?: Book[];
}

@Table('books', { naming: 'snake_case' })
export class Book {
  #title = '';

  @Column('int', { primary: true, generated: true }) id!: number;
  @Column('int') authorId!: number;
  @Column('decimal', { scale: 2 }) price!: string;
  @Column('datetime') printedAt!: Date;
  @Column(enumOf(['draft', 'out']), { default: 'draft' }) status!: Generated<'draft' | 'out'>;
  @BelongsTo(() => Author, 'authorId') author?: Author;

  @Column('string') set title(title: string) {
    callers.push(new Error().stack ?? '');
    this.#title = title;
  }

  get title(): string {
    return this.#title;
  }
}
