import { Column, Table } from 'rowbound';

@Table('customers', { naming: 'snake_case' })
export class Customer {
  @Column('int', { primary: true, generated: true }) id!: number;
  @Column('string', { length: 190, unique: true }) email!: string;
  @Column('string', { length: 120 }) name!: string;
  @Column('date', { nullable: true }) bornOn!: string | null;
}
