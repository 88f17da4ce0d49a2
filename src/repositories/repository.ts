import type { Knex } from 'knex';
import type { Class } from '../entities/column-types';
import { tableOf, type Entity } from '../entities/entity';
import { entityOf } from '../entities/registry';
import { NotFoundError } from '../errors/database-errors';
import { describe } from '../errors/describe';
import { UsageError } from '../errors/rowbound-error';
import type { Instance } from '../hydration/maker';
import { readRows } from '../hydration/rows/row-reader';
import { optionsOf } from './call-options';
import { storeOf, type Database } from './database';
import { allOf } from './filters/condition';
import { describeId, hasRoughKey, keyFilter, keyParams } from './filters/keys';
import { anyRow, findGroups, type Measure } from './reads/aggregates';
import { fromQuery } from './reads/from-query';
import { findAll } from './reads/load';
import { totalOrder } from './reads/order';
import { findPage, type Page } from './reads/pages';
import { parseCount, parseQuery, parseSelect, parseWhere, type Query, type ReadOptions } from './reads/query';
import { planSelect, type SelectPlan } from './reads/select-plan';
import { streamAll } from './reads/stream';
import type { Store } from './store';
import type {
  Assignments,
  Changes,
  ColumnKey,
  CountOptions,
  Exactly,
  FindOneOptions,
  FindOptions,
  Found,
  Group,
  GroupOptions,
  Id,
  Insertable,
  LinkTargets,
  NoOptions,
  NumericKey,
  PageOptions,
  RelationKey,
  Rows,
  ShapeOptions,
  StreamOptions,
  Whole,
} from './types';
import { insertAll } from './writes/insert';
import { link, unlink } from './writes/links';
import { save } from './writes/save';
import { deleteRows, restoreRows, updateRows } from './writes/update';
import { upsertAll } from './writes/upsert';

/** The queries of one entity. Get one from `db.repository(User)`, or extend it and call `super(db, User)`. */
export class Repository<T extends object> {
  readonly #store: Store;
  readonly #entity: Entity;
  /** The commonest read of all skips working out its shape. */
  #byId: SelectPlan | undefined;

  constructor(
    protected readonly db: Database,
    target: Class<T>,
  ) {
    this.#store = storeOf(db);
    this.#entity = entityOf(target);
    tableOf(this.#entity);
  }

  // Each read has two signatures. The first, for whole entities, also serves where T is itself a type parameter.

  find(options?: Whole<FindOptions<T>>): Promise<T[]>;
  find<const O extends FindOptions<T>>(options: Exactly<T, O, FindOptions<T>>): Promise<Found<T, O>[]>;
  async find(options?: ReadOptions): Promise<unknown> {
    const checked = optionsOf('find', options);
    return findAll(this.#store, this.#store.reader(checked.primary), this.#query(checked));
  }

  /** The first match, or null. */
  findOne(options?: Whole<FindOneOptions<T>>): Promise<T | null>;
  findOne<const O extends FindOneOptions<T>>(options: Exactly<T, O, FindOneOptions<T>>): Promise<Found<T, O> | null>;
  async findOne(options?: ReadOptions): Promise<unknown> {
    const checked = optionsOf('findOne', options);
    return this.#first(this.#query({ ...checked, limit: 1 }), checked);
  }

  findOneOrFail(options?: Whole<FindOneOptions<T>>): Promise<T>;
  findOneOrFail<const O extends FindOneOptions<T>>(options: Exactly<T, O, FindOneOptions<T>>): Promise<Found<T, O>>;
  async findOneOrFail(options?: ReadOptions): Promise<unknown> {
    return (await this.findOne(options as undefined)) ?? this.#notFound('matches the filter', 'findOne');
  }

  findById(id: Id<T>, options?: Whole<ShapeOptions<T>>): Promise<T | null>;
  findById<const O extends ShapeOptions<T>>(
    id: Id<T>,
    options: Exactly<T, O, ShapeOptions<T>>,
  ): Promise<Found<T, O> | null>;
  async findById(id: unknown, options?: ReadOptions): Promise<unknown> {
    const store = this.#store;
    const entity = this.#entity;
    if (options !== undefined || !this.#byId) {
      const checked = optionsOf('findById', options);
      const query = this.#query({ ...checked, limit: 1 });
      query.filter = allOf([keyFilter(store, entity, id), query.filter]);
      if (hasRoughKey(entity)) query.order = totalOrder(entity, []);
      else if (options === undefined && !entity.primary.some((column) => column.holdsSecret)) {
        this.#byId = planSelect(store, { ...query, first: true }).plan;
      }
      return this.#first(query, checked);
    }
    const { statement, revive, reader } = this.#byId;
    const { rows } = await store.reader().run(statement, keyParams(store, entity, id));
    revive?.(rows);
    return readRows(reader, rows)[0] ?? null;
  }

  findByIdOrFail(id: Id<T>, options?: Whole<ShapeOptions<T>>): Promise<T>;
  findByIdOrFail<const O extends ShapeOptions<T>>(
    id: Id<T>,
    options: Exactly<T, O, ShapeOptions<T>>,
  ): Promise<Found<T, O>>;
  async findByIdOrFail(id: Id<T>, options?: ReadOptions): Promise<unknown> {
    const found = await this.findById(id, options as undefined);
    return (
      found ?? this.#notFound(`has ${describeId(this.#entity, keyParams(this.#store, this.#entity, id))}`, 'findById')
    );
  }

  /** One page by keyset: it costs the same at any depth, and no row is shown twice or missed as others come and go. */
  findPage(options: Whole<PageOptions<T>>): Promise<Page<T>>;
  findPage<const O extends PageOptions<T>>(options: Exactly<T, O, PageOptions<T>>): Promise<Page<Found<T, O>>>;
  async findPage(options: ReadOptions & { after?: unknown }): Promise<Page<unknown>> {
    const checked = optionsOf('findPage', options);
    return findPage(this.#store, this.#store.reader(checked.primary), this.#query(checked), checked.after);
  }

  /** Any number of rows in constant memory. Relations are loaded for `batchSize` rows at a time. */
  stream(options?: Whole<StreamOptions<T>>): AsyncIterableIterator<T>;
  stream<const O extends StreamOptions<T>>(
    options: Exactly<T, O, StreamOptions<T>>,
  ): AsyncIterableIterator<Found<T, O>>;
  stream(options?: ReadOptions & { batchSize?: unknown }): AsyncIterableIterator<unknown> {
    const checked = optionsOf('stream', options);
    const batchSize = parseCount('batchSize', checked.batchSize, 1);
    const { transaction } = this.#store;
    return streamAll(
      this.#store,
      () => transaction ?? this.#store.reader(checked.primary),
      this.#query(checked),
      batchSize,
    );
  }

  /** Entities from any SQL, with the same checks. It runs on the primary, or in the caller's transaction. */
  async fromQuery<const O extends Pick<ShapeOptions<T>, 'select'> = NoOptions>(
    query: Knex.QueryBuilder | Knex.Raw,
    options?: O,
  ): Promise<Found<T, O>[]> {
    const selected = parseSelect(this.#entity, optionsOf('fromQuery', options).select);
    return (await fromQuery(this.#store, this.#entity, query, selected)) as never;
  }

  async count(options?: CountOptions<T>): Promise<number> {
    const checked = optionsOf('count', options);
    return (await findGroups(this.#store, this.#store.reader(checked.primary), this.#entity, checked))[0].count;
  }

  async exists(options?: CountOptions<T>): Promise<boolean> {
    const checked = optionsOf('exists', options);
    const filter = parseWhere(this.#store, this.#entity, checked);
    return anyRow(this.#store, this.#store.reader(checked.primary), this.#entity, filter);
  }

  /** In the property's own type. The sum of no rows is zero. */
  sum<K extends NumericKey<T>>(property: K, options?: CountOptions<T>): Promise<NonNullable<T[K]>> {
    return this.#measure('sum', property, options);
  }

  avg(property: NumericKey<T>, options?: CountOptions<T>): Promise<number | null> {
    return this.#measure('avg', property, options);
  }

  min<K extends ColumnKey<T>>(property: K, options?: CountOptions<T>): Promise<T[K] | null> {
    return this.#measure('min', property, options);
  }

  max<K extends ColumnKey<T>>(property: K, options?: CountOptions<T>): Promise<T[K] | null> {
    return this.#measure('max', property, options);
  }

  async groupBy<
    By extends ColumnKey<T>,
    Sum extends NumericKey<T> = never,
    Avg extends NumericKey<T> = never,
    Min extends ColumnKey<T> = never,
    Max extends ColumnKey<T> = never,
  >(options: GroupOptions<T, By, Sum, Avg, Min, Max>): Promise<Group<T, By, Sum, Avg, Min, Max>[]> {
    const checked = optionsOf('groupBy', options);
    return (await findGroups(this.#store, this.#store.reader(checked.primary), this.#entity, {
      ...checked,
      by: checked.by ?? null,
    })) as never;
  }

  /** Returns the row as it was stored, with its generated key and the database's defaults. */
  async insert(values: Insertable<T>): Promise<T> {
    return (await insertAll(this.#store, this.#entity, [values], 'insert'))[0] as T;
  }

  /** Stores all rows or none, however many there are. Returns them in the order given. */
  async insertMany(list: readonly Insertable<T>[]): Promise<T[]> {
    if (!Array.isArray(list)) throw new UsageError(`insertMany takes an array. Got ${describe(list)}.`);
    return (await insertAll(this.#store, this.#entity, list, 'insertMany')) as T[];
  }

  /** Inserts, or updates the row with the same unique key `on`. Default: the primary key. */
  upsert(list: readonly Insertable<T>[], options?: { on?: readonly ColumnKey<T>[] }): Promise<T[]>;
  upsert(values: Insertable<T>, options?: { on?: readonly ColumnKey<T>[] }): Promise<T>;
  async upsert(values: unknown, options?: { on?: unknown }): Promise<unknown> {
    const isList = Array.isArray(values);
    const stored = await upsertAll(
      this.#store,
      this.#entity,
      isList ? values : [values],
      isList,
      optionsOf('upsert', options).on,
    );
    return isList ? stored : stored[0];
  }

  /** Returns the number of rows that matched. */
  async update(options: Rows<T> & { set: Assignments<T>; withDeleted?: boolean | 'only' }): Promise<number> {
    return updateRows(this.#store, this.#entity, optionsOf('update', options));
  }

  /** Soft where a column has the role `deletedAt`, unless `hard` is set. Returns the number of rows. */
  async delete(options: Rows<T> & { hard?: boolean }): Promise<number> {
    return deleteRows(this.#store, this.#entity, optionsOf('delete', options));
  }

  /** Undoes a soft delete. Returns the number of rows. */
  async restore(options: Rows<T>): Promise<number> {
    return restoreRows(this.#store, this.#entity, optionsOf('restore', options));
  }

  /**
   * Inserts a new entity, or writes the columns that a loaded one holds. A mutable instance is brought up to date and
   * returned; for an immutable one, the result is a new instance.
   */
  save<E extends T>(entity: E): Promise<E>;
  save<E extends Changes<T>>(entity: E): Promise<E & Partial<T>>;
  async save(entity: unknown): Promise<unknown> {
    return save(this.#store, this.#entity, entity);
  }

  /** Adds many-to-many links, and returns how many were new. Rows are named by their ids, or are entities. */
  async link<K extends RelationKey<T>>(id: Id<T>, relation: K, targets: LinkTargets<T, K>): Promise<number> {
    return link(this.#store, this.#entity, id, relation, targets);
  }

  /** Removes many-to-many links, and returns how many there were. The linked rows stay. */
  async unlink<K extends RelationKey<T>>(id: Id<T>, relation: K, targets: LinkTargets<T, K>): Promise<number> {
    return unlink(this.#store, this.#entity, id, relation, targets);
  }

  #query(options: ReadOptions): Query {
    return parseQuery(this.#store, this.#entity, options);
  }

  async #first(query: Query, { primary }: ReadOptions): Promise<Instance | null> {
    query.first = true;
    return (await findAll(this.#store, this.#store.reader(primary), query))[0] ?? null;
  }

  async #measure(kind: Measure, property: string, options: ReadOptions | undefined): Promise<never> {
    const checked = optionsOf(kind, options);
    const [group] = await findGroups(this.#store, this.#store.reader(checked.primary), this.#entity, {
      ...checked,
      [kind]: [property],
    });
    return group[kind][property] as never;
  }

  #notFound(what: string, alternative: string): never {
    const message = `No ${this.#entity.name} ${what}. Where that is to be expected, ${alternative} returns null.`;
    throw new NotFoundError(message, tableOf(this.#entity).name);
  }
}
