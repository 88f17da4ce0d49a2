import { Column, HasMany, Table } from 'rowbound';
import { Product } from './product';

@Table('categories')
export class Category {
  @Column('int', { primary: true, generated: true }) id!: number;
  @Column('string', { length: 80, unique: true }) name!: string;

  @HasMany(() => Product, 'categoryId') products?: Product[];
}
