import { BelongsTo, Column, enumOf, HasMany, Table, type Generated } from 'rowbound';
import { Customer } from './customer';
import { OrderLine } from './order-line';

const STATUSES = ['placed', 'shipped', 'cancelled'] as const;

@Table('orders', { naming: 'snake_case' })
export class Order {
  @Column('int', { primary: true, generated: true }) id!: number;
  @Column('int', { index: true }) customerId!: number;
  @Column(enumOf(STATUSES), { default: 'placed' }) status!: Generated<(typeof STATUSES)[number]>;
  @Column('datetime', { role: 'createdAt' }) placedAt!: Generated<Date>;

  @BelongsTo(() => Customer, 'customerId') customer?: Customer;
  @HasMany(() => OrderLine, 'orderId') lines?: OrderLine[];
}
