import {
  arrayOf,
  BelongsTo,
  codec,
  Column,
  enumOf,
  HasMany,
  Immutable,
  instanceOf,
  Table,
  type Frozen,
  type Generated,
} from 'rowbound';
import { z } from 'zod';

enum Level {
  Low,
  High,
}
enum Colour {
  Red = 'red',
  Blue = 'blue',
}

class Address {
  @Column('string') city!: string;
}

const url = codec({
  stored: 'string',
  is: (value) => value instanceof URL,
  load: (text) => new URL(text),
  dump: String,
});

@Table('right')
export class Right {
  #name = '';
  @Column('int', { primary: true, generated: true }) id!: Generated<number>;
  @Column('int') branded!: number & { brand: 'user' };
  @Column('bigint', { default: 1n }) big!: bigint;
  @Column('decimal', { scale: 2 }) price!: string;
  @Column('datetime', { nullable: true, default: null }) seenAt!: Date | null;
  @Column('datetime', { default: () => new Date() }) at!: Generated<Date>;
  @Column('string', { optional: true }) nickname?: string;
  @Column(enumOf(['a', 'b']), { default: 'a' }) status!: 'a' | 'b';
  @Column(enumOf(['a', 'b']), { default: 'a' }) marked!: Generated<'a' | 'b'>;
  @Column(enumOf(Level)) level!: Level;
  @Column(enumOf(Colour), { default: Colour.Red }) colour!: Colour;
  @Column(arrayOf('string'), { default: [] }) tags!: string[];
  @Column(arrayOf('string'), { default: [] }) markedTags!: Generated<string[]>;
  @Column(() => Address, { default: {} }) markedAddress!: Generated<Address>;
  @Column(arrayOf(arrayOf('int', { nullable: true })), { nullable: true }) grid!: Generated<(number | null)[][] | null>;
  @Column('bytes') markedData!: Generated<Buffer>;
  @Column(() => Set) set!: Set<string>;
  @Column(arrayOf('string')) frozenTags!: readonly string[];
  @Column(arrayOf('int', { nullable: true })) gaps!: (number | null)[];
  @Column(arrayOf(() => Address)) addresses!: Address[];
  @Column(() => Address, { default: { city: 'Oslo' } }) address!: Address;
  @Column('json') settings!: { theme: string };
  @Column('json', { nullable: true }) extra!: unknown;
  @Column('bytes') data!: Buffer;
  @Column('numeric') amount!: number | string;
  @Column(url) site!: URL;
  @Column(instanceOf(() => Map)) lookup!: Map<unknown, unknown>;
  @Column(z.string().email()) email!: string;
  @Column('string', { allow: (context: { admin: boolean }) => context.admin, load: (value: string) => value.trim() })
  role!: string;
  @Column('boolean') private hidden!: boolean;
  @Column({ nullable: true }) inferred!: string | null;
  @BelongsTo(() => Right, 'id') parent?: Right | null;
  @HasMany(() => Right, 'id') children?: Right[];

  @Column('string') set name(value: string) {
    this.#name = value;
  }
  get name() {
    return this.#name;
  }
}

export class Wrong {
  // @ts-expect-error an int is a number
  @Column('int') a!: string;
  // @ts-expect-error a decimal is a string
  @Column('decimal') b!: number;
  // @ts-expect-error a date is a string
  @Column('date') c!: Date;
  // @ts-expect-error null would be hidden
  @Column('string', { nullable: true }) d!: string;
  // @ts-expect-error null would be refused
  @Column('string') e!: string | null;
  // @ts-expect-error a member is missing
  @Column(enumOf(['a', 'b'])) f!: 'a';
  // @ts-expect-error any string may be stored
  @Column('string') g!: 'a' | 'b';
  // @ts-expect-error the default has the wrong type
  @Column('int', { default: '1' }) h!: number;
  // @ts-expect-error the items have the wrong type
  @Column(arrayOf('int')) i!: string[];
  // @ts-expect-error the items may be null
  @Column(arrayOf('int', { nullable: true })) j!: number[];
  // @ts-expect-error the schema gives a number
  @Column(z.number()) k!: string;
  // @ts-expect-error it may stay unset
  @Column('int', { optional: true }) l!: number;
  // @ts-expect-error there is no such type
  @Column('integer') m!: number;
  // @ts-expect-error there is no such option
  @Column('int', { primay: true }) n!: number;
  // @ts-expect-error a has-many is a list
  @HasMany(() => Right, 'id') o?: Right;
  // @ts-expect-error a relation is not always loaded
  @BelongsTo(() => Right, 'id') p!: Right;
  // @ts-expect-error the nested class is another
  @Column(() => Address) q!: Date;
  // @ts-expect-error a marker does not hide the type
  @Column('string') r!: Generated<number>;
}

@Immutable()
export class Fixed {
  @Column('datetime') readonly at!: Date;
  @Column(arrayOf('string')) readonly tags!: readonly string[];
  @Column(() => Address) readonly address!: Frozen<Address>;
  describe() {
    return this.tags.join();
  }
}

// @ts-expect-error its property can be assigned
@Immutable()
export class Assignable {
  @Column('int') n!: number;
}

// @ts-expect-error its list can be pushed to
@Immutable()
export class Pushable {
  @Column(arrayOf('int')) readonly list!: number[];
}

// @ts-expect-error its nested object can be changed
@Immutable()
export class Shallow {
  @Column(() => Address) readonly address!: Address;
}
