import type {
  AnyFunction,
  Frozen,
  IsAllWritable,
  IsGenerated,
  IsReadonly,
  IsTransient,
  Opaque,
} from '../entities/markers';
import type { Logic, Operator, Related, TextOperator } from './filters/operators';
import type { Direction } from './reads/order';
import type { Increment } from './writes/update';

// Types cannot see decorators, so they go by how a property is written:
// an optional property that holds objects is a relation, and any other that is not a function is a column.

type ItemOf<V> = V extends readonly (infer Item)[] ? Item : V;
type TargetOf<V> = ItemOf<NonNullable<V>>;

type KindOf<V> = unknown extends V
  ? 'column'
  : IsTransient<V> extends true
    ? 'other'
    : [NonNullable<V>] extends [AnyFunction]
      ? 'other'
      : undefined extends V
        ? [TargetOf<V>] extends [Opaque]
          ? 'column'
          : 'relation'
        : 'column';

type KeysOfKind<T, Kind> = { [K in keyof T]-?: KindOf<T[K]> extends Kind ? K : never }[keyof T] & string;

export type ColumnKey<T> = KeysOfKind<T, 'column'>;
export type RelationKey<T> = KeysOfKind<T, 'relation'>;

/** A value as a caller may pass it: read-only ones will do. */
type Given<V> = V extends Opaque | null | undefined ? V : V | Frozen<V>;
type Value<V> = Given<Exclude<V, undefined>>;

type Test<V> = V | Operator<V> | ([NonNullable<V>] extends [string] ? TextOperator : never) | Logic<Test<V>>;
type RelationTest<Target> = Related<Where<Target>> | Logic<RelationTest<Target>>;

type Tests<T> = {
  [K in ColumnKey<T> | RelationKey<T>]?: K extends ColumnKey<T> ? Test<Value<T[K]>> : RelationTest<TargetOf<T[K]>>;
};

/** A filter: tests by property, all of which must hold, or `and`, `or` or `not` of filters. */
export type Where<T> = Tests<T> | Logic<Where<T>>;

type OneOrMany<V> = V | readonly V[];

export type OrderBy<T> = OneOrMany<{ readonly [K in ColumnKey<T>]?: Direction }>;

export interface FilterOptions<T> {
  where?: Where<T>;
  /** Includes soft-deleted rows, or with `'only'` nothing else. */
  withDeleted?: boolean | 'only';
}

export interface CountOptions<T> extends FilterOptions<T> {
  /** Reads from the primary, where a replica might lag. */
  primary?: boolean;
}

interface RelationOptions<T> extends FilterOptions<T> {
  select?: readonly ColumnKey<T>[];
  orderBy?: OrderBy<T>;
  with?: With<T>;
}

interface ToOneOptions<T> extends RelationOptions<T> {
  /** Makes the relation's type non-null. A row without it is then a `NotFoundError`. */
  required?: boolean;
}

interface ToManyOptions<T> extends RelationOptions<T> {
  /** For each parent. */
  limit?: number;
  offset?: number;
}

export type With<T> = {
  readonly [K in RelationKey<T>]?:
    | boolean
    | (NonNullable<T[K]> extends readonly unknown[] ? ToManyOptions<TargetOf<T[K]>> : ToOneOptions<TargetOf<T[K]>>);
};

export interface ShapeOptions<T> {
  select?: readonly ColumnKey<T>[];
  with?: With<T>;
  withDeleted?: boolean | 'only';
  /** Reads from the primary, where a replica might lag. */
  primary?: boolean;
  /** Locks the rows until the transaction ends. Their relations are not locked. */
  lock?: 'update' | 'share';
  /** With `lock: 'update'`, what to do about rows that others have locked. Default: `'wait'`. */
  onLocked?: 'wait' | 'skip' | 'fail';
}

export interface FindOneOptions<T> extends ShapeOptions<T> {
  where?: Where<T>;
  orderBy?: OrderBy<T>;
  offset?: number;
}

export interface FindOptions<T> extends FindOneOptions<T> {
  limit?: number;
}

export interface PageOptions<T> extends Omit<FindOneOptions<T>, 'offset'> {
  limit: number;
  after?: string | null;
}

export interface StreamOptions<T> extends FindOptions<T> {
  batchSize?: number;
}

export type Whole<Options> = Options & { select?: undefined; with?: undefined };

export type NoOptions = Record<never, never>;

/** Options as they were written. An inferred type is not checked for excess properties, so this makes each an error. */
export type Exactly<T, Options, Known> = Options & NoInfer<OnlyKnown<T, Options, keyof Known>>;

type OnlyKnown<T, Options, Known> = NoOptions extends Options
  ? unknown
  : {
      [K in keyof Options]: K extends Known
        ? K extends 'with'
          ? OnlyRelations<T, Options[K]>
          : K extends 'where' | 'orderBy'
            ? OnlyProperties<T, Options[K]>
            : unknown
        : never;
    };

type OnlyRelations<T, Loaded> = {
  [K in keyof Loaded]: K extends RelationKey<T>
    ? Loaded[K] extends object
      ? OnlyKnown<
          TargetOf<T[K]>,
          Loaded[K],
          keyof (NonNullable<T[K]> extends readonly unknown[] ? ToManyOptions<T> : ToOneOptions<T>)
        >
      : unknown
    : never;
};

/** A computed key, as in `{ [name]: 'asc' }`, has lost its type, and is left to the check at run time. */
type OnlyProperties<T, Given> = [Given] extends [Logic<unknown> | readonly unknown[] | undefined]
  ? unknown
  : | { [K in keyof Given]: string extends K ? unknown : K extends keyof T | keyof Logic<unknown> ? unknown : never }
    | Logic<unknown>
    | undefined;

type Option<Options, Name> = Options extends unknown ? (Name extends keyof Options ? Options[Name] : undefined) : never;

/** A list whose length the compiler does not know may hold any of its properties, or not. */
type Columns<T, Selected> = Selected extends readonly (infer K extends keyof T)[]
  ? number extends Selected['length']
    ? Partial<Pick<T, K>>
    : Pick<T, K>
  : T;

type RelationValue<V, Options> = Options extends false | undefined
  ? undefined
  : NonNullable<V> extends readonly unknown[]
    ? NonNullable<V> extends unknown[]
      ? Found<TargetOf<V>, Options>[]
      : readonly Found<TargetOf<V>, Options>[]
    : Found<TargetOf<V>, Options> | (Options extends { required: true } ? never : null);

type Relations<T, Loaded> = {
  -readonly [K in keyof Loaded]: K extends keyof T ? RelationValue<T[K], Loaded[K]> : never;
};

/** A class with private members is matched only by itself, so it is kept whole unless a relation may be narrowed. */
type Rest<T, Loaded> =
  Pick<T, keyof T> extends T
    ? Omit<T, keyof Loaded>
    : [Extract<Loaded[keyof Loaded], { select: unknown } | { with: unknown }>] extends [never]
      ? T
      : Omit<T, keyof Loaded>;

type Shaped<T, Selected, Loaded> = Loaded extends object
  ? Relations<T, Loaded> & (Selected extends undefined ? Rest<T, Loaded> : Columns<T, Selected>)
  : Columns<T, Selected>;

/** What a read with these options returns: the entity or its selected columns, with the relations that were loaded. */
export type Found<T, Options = NoOptions> = Shaped<T, Option<Options, 'select'>, Option<Options, 'with'>>;

export type Changes<T> = { readonly [K in ColumnKey<T>]?: Value<T[K]> };

/** A primary key: its value, or an object with its properties. */
export type Id<T> =
  // Outside the condition, so that it also holds where T is a type parameter.
  | T['id' & keyof T]
  | (T extends { id: infer Key } ? Changes<T> & { readonly id: Key } : NonNullable<T[ColumnKey<T>]> | Changes<T>);

/** A getter looks just like a `readonly` column, so those are asked for only if nothing in the class is writable. */
type Demanded<T> = [WritableKey<T>] extends [never] ? ColumnKey<T> : WritableKey<T>;
/** One question about the whole class costs the compiler far less than one for each property. */
type WritableKey<T> =
  IsAllWritable<T> extends true
    ? ColumnKey<T>
    : { [K in ColumnKey<T>]: IsReadonly<T, K> extends true ? never : K }[ColumnKey<T>];

type RequiredKey<T> = {
  [K in Demanded<T> & keyof T]: K extends 'id'
    ? never
    : null extends T[K]
      ? never
      : undefined extends T[K]
        ? never
        : IsGenerated<T[K]> extends true
          ? never
          : K;
}[Demanded<T> & keyof T];

/** The values of a new row. `id`, nullable properties and those marked `Generated` may be left out. */
export type Insertable<T> = Changes<T> & { readonly [K in RequiredKey<T>]: Value<T[K]> };

type Amount<V> = V extends number ? number : V extends bigint ? bigint : V extends string ? string : never;

export type Assignments<T> = { readonly [K in ColumnKey<T>]?: Value<T[K]> | Increment<Amount<T[K]>> };

/** The rows to change. Changing all of them has to be asked for. */
export type Rows<T> = { where: Where<T>; all?: boolean } | { where?: Where<T>; all: true };

export type NumericKey<T> = {
  [K in ColumnKey<T>]: NonNullable<T[K]> extends number | bigint | string ? K : never;
}[ColumnKey<T>];

export type LinkTargets<T, K extends keyof T> = OneOrMany<Id<TargetOf<T[K]>>>;

export interface GroupOptions<T, By, Sum, Avg, Min, Max> extends CountOptions<T> {
  by: readonly By[];
  sum?: readonly Sum[];
  avg?: readonly Avg[];
  min?: readonly Min[];
  max?: readonly Max[];
  /** In the shape of a group, as in `{ sum: { total: 'desc' } }`. Default: by key. */
  orderBy?: NoInfer<
    OneOrMany<{
      count?: Direction;
      key?: Directions<By>;
      sum?: Directions<Sum>;
      avg?: Directions<Avg>;
      min?: Directions<Min>;
      max?: Directions<Max>;
    }>
  >;
  limit?: number;
  offset?: number;
}

type Directions<Keys> = { readonly [K in Keys & string]?: Direction };
type Part<Name extends string, Keys, Values> = [Keys] extends [never] ? unknown : Record<Name, Values>;

export type Group<
  T,
  By extends keyof T,
  Sum extends keyof T,
  Avg extends keyof T,
  Min extends keyof T,
  Max extends keyof T,
> = {
  key: Pick<T, By>;
  count: number;
} & Part<'sum', Sum, { [K in Sum]: NonNullable<T[K]> }> &
  Part<'avg', Avg, Record<Avg, number | null>> &
  Part<'min', Min, Pick<T, Min>> &
  Part<'max', Max, Pick<T, Max>>;
