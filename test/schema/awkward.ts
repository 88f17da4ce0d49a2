import { arrayOf, BelongsTo, codec, Column, enumOf, HasMany, HasOne, ManyToMany, Table } from 'rowbound';
import { z } from 'zod';

// Every column type, every kind of key, and names that break careless quoting.

class Address {
  @Column('string') city!: string;
}

const url = codec({
  stored: 'string',
  is: (value) => value instanceof URL,
  load: (text) => new URL(text),
  dump: String,
});

@Table('every_type', {
  naming: 'snake_case',
  indexes: [{ on: ['day', 'flag'] }, { on: ['short', 'count'], unique: true }],
})
export class EveryType {
  @Column('bigint', { primary: true, generated: true }) id!: bigint;
  @Column('int', { default: -7 }) count!: number;
  @Column('int', { dbType: 'smallint', nullable: true }) small!: number | null;
  @Column('float', { default: 0.5 }) ratio!: number;
  @Column('bigint', { default: 9007199254740993n }) huge!: bigint;
  @Column('decimal', { precision: 10, scale: 2, default: '2.30' }) price!: string;
  @Column('decimal', { precision: 30, scale: 10, storage: 'text' }) exact!: string;
  @Column('numeric', { nullable: true }) amount!: number | string | null;
  @Column('string', { length: 20, default: "it's" }) short!: string;
  @Column('string', { default: 'long' }) long!: string;
  @Column('string', { unique: true }) email!: string;
  @Column('uuid', { generated: true }) token!: string;
  @Column('boolean', { default: true }) flag!: boolean;
  @Column('datetime') at!: Date;
  @Column('datetime', { storage: 'epoch', dbDefault: 'current_timestamp' }) epoch!: Date;
  @Column('datetime', { storage: 'iso', generated: true }) iso!: Date;
  @Column('date', { default: '2000-01-31' }) day!: string;
  @Column('json', { default: { a_b: [1] } }) settings!: unknown;
  @Column('bytes', { default: Buffer.from([0, 255]) }) data!: Buffer;
  @Column('any', { nullable: true }) anything!: unknown;
  @Column(enumOf(['new', 'paid']), { default: 'new', index: true }) status!: 'new' | 'paid';
  @Column(enumOf([-1, 2]), { default: -1 }) level!: -1 | 2;
  @Column(arrayOf('string', { nullable: true }), { default: ['a "b"'] }) tags!: (string | null)[];
  @Column(arrayOf(arrayOf('int'))) grid!: number[][];
  @Column(() => Address) address!: Address;
  @Column(url) site!: URL;
  @Column(z.number().int(), { stored: 'int' }) checked!: number;
  @Column('datetime', { role: 'createdAt' }) createdAt!: Date;
  @Column('datetime', { role: 'deletedAt', nullable: true }) deletedAt!: Date | null;
  @Column('int', { role: 'version' }) version!: number;
  @ManyToMany(() => Odd, { through: 'links?', from: 'every.id', to: ['odd a', 'odd b'] }) odds?: Odd[];
}

export const EVERY_VALUE = {
  exact: '12345678901234567890.0123456789',
  email: 'a@example.com',
  at: new Date('2023-09-22T14:00:00.123Z'),
  anything: 'text',
  grid: [[1, 2]],
  address: { city: 'Oslo' },
  site: new URL('https://example.com/'),
  checked: 3,
};

@Table('odd as "table".x')
export class Odd {
  @Column('int', { from: 'order', primary: true }) order!: number;
  @Column('string', { from: 'a.b', primary: true, length: 10 }) dotted!: string;
  @Column('string', { from: 'a"b`c\'d', default: 'what? \\ \\? ${x} `\n;' }) quoted!: string;
  @Column('int', { from: 'what?', index: true, default: 1 }) asked!: number;
  @Column('int', { from: 'back\\?slash', nullable: true }) slashed!: number | null;
  @Column(enumOf(["o'clock", 'why?', 'a\\b', 'x, y']), { from: 'x as y', default: "o'clock" }) aliased!: any;
  @Column('int', { from: 'größe', nullable: true }) size!: number | null;
  @Column('int', { from: '名前', nullable: true }) named!: number | null;
  @Column('int', { from: 'a[0]', nullable: true }) indexed!: number | null;
  @HasMany(() => Person, ['oddOrder', 'oddDotted']) people?: Person[];
}

@Table('people', { naming: 'snake_case' })
export class Person {
  @Column('int', { primary: true, generated: true }) id!: number;
  @Column('int', { nullable: true }) parentId!: number | null;
  @Column('int', { nullable: true }) teamId!: number | null;
  @Column('int', { nullable: true }) oddOrder!: number | null;
  @Column('string', { nullable: true }) oddDotted!: string | null;
  @BelongsTo(() => Person, 'parentId', { onDelete: 'set null' }) parent?: Person | null;
  @BelongsTo(() => Team, 'teamId') team?: Team | null;
  @BelongsTo(() => Odd, ['oddOrder', 'oddDotted'], { onUpdate: 'cascade' }) odd?: Odd | null;
  @HasOne(() => Passport, 'personId') passport?: Passport | null;
  @ManyToMany(() => Person, { through: 'follows', from: 'follower_id', to: 'followee_id' }) followees?: Person[];
  @ManyToMany(() => Person, { through: 'follows', from: 'followee_id', to: 'follower_id' }) followers?: Person[];
}

@Table('teams', { naming: 'snake_case' })
export class Team {
  @Column('int', { primary: true, generated: true }) id!: number;
  @Column('string', { length: 8 }) code!: string;
  @Column('int', { nullable: true }) captainId!: number | null;
  @BelongsTo(() => Person, 'captainId') captain?: Person | null;
}

@Table('passports', { naming: 'snake_case' })
export class Passport {
  @Column('uuid', { primary: true, generated: true }) id!: string;
  @Column('int', { unique: true }) personId!: number;
  @Column('string', { nullable: true }) teamCode!: string | null;
  @BelongsTo(() => Person, 'personId', { onDelete: 'cascade' }) person?: Person | null;
  @BelongsTo(() => Team, 'teamCode', { references: 'code' }) team?: Team | null;
}
