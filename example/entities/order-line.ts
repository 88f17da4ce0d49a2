import { BelongsTo, Column, Table } from 'rowbound';
import { Product } from './product';

@Table('order_lines', { naming: 'snake_case' })
export class OrderLine {
  @Column('int', { primary: true }) orderId!: number;
  @Column('int', { primary: true }) productId!: number;
  @Column('int') quantity!: number;
  @Column('decimal', { precision: 10, scale: 2 }) unitPrice!: string;

  @BelongsTo(() => Product, 'productId') product?: Product;
}
