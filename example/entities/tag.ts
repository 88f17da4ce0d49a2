import { Column, Table } from 'rowbound';

@Table('tags')
export class Tag {
  @Column('int', { primary: true, generated: true }) id!: number;
  @Column('string', { length: 40, unique: true }) label!: string;
}
