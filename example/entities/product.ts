import { BelongsTo, Column, ManyToMany, Table, type Generated } from 'rowbound';
import { Category } from './category';
import { Tag } from './tag';

@Table('products', { naming: 'snake_case' })
export class Product {
  @Column('int', { primary: true, generated: true }) id!: number;
  @Column('int', { index: true }) categoryId!: number;
  @Column('string', { length: 20, unique: true }) sku!: string;
  @Column('string', { from: 'product_name', length: 120 }) name!: string;
  @Column('decimal', { precision: 10, scale: 2 }) price!: string;
  @Column('int') stock!: number;
  @Column('boolean', { default: true }) listed!: Generated<boolean>;

  @BelongsTo(() => Category, 'categoryId') category?: Category;
  @ManyToMany(() => Tag, { through: 'product_tags', from: 'product_id', to: 'tag_id' }) tags?: Tag[];
}
