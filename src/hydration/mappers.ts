import type { Class } from '../entities/column-types';
import { isPlainObject } from '../entities/formats';
import { checkIsClass } from '../entities/registry';
import { describe } from '../errors/describe';
import { MappingError, UsageError } from '../errors/rowbound-error';
import { checkChoice } from '../errors/suggest';
import { hydrate } from './hydrate';
import { isRecordLike } from './input/records';
import { lineage } from './maker';
import type { HydrateOptions } from './settings';
import { copyData } from './values/plain-data';

interface SourceKinds {
  object: Readonly<Record<string, unknown>>;
  array: readonly unknown[];
  string: string;
  number: number;
  bigint: bigint;
  boolean: boolean;
}

type Source = keyof SourceKinds | Class;
type SourceValue<S> = S extends keyof SourceKinds ? SourceKinds[S] : S extends Class<infer T> ? Readonly<T> : never;
type Mapping = (source: never, context: never) => unknown;

const KINDS = ['object', 'array', 'string', 'number', 'bigint', 'boolean'];

const nameOf = (source: unknown): string => (typeof source === 'function' ? source.name : `'${source}'`);

/** What a value could be registered under, the most specific first. */
function* sourcesOf(value: unknown): Iterable<unknown> {
  if (typeof value !== 'object' || value === null) return yield typeof value;
  if (isPlainObject(value)) return yield 'object';
  for (let at = Object.getPrototypeOf(value); at; at = Object.getPrototypeOf(at)) yield at.constructor;
  if (Array.isArray(value)) yield 'array';
}

/** Says how other types become a class, so that the class need not know of them. */
export class Mappers<Context = unknown> {
  readonly #mappings = new WeakMap<Class, Map<unknown, Mapping>>();

  /** `mapping` returns input for `target`, which is then hydrated and checked. It also serves subclasses of both. */
  register<S extends Source>(
    source: S,
    target: Class,
    mapping: (source: SourceValue<S>, context: Context) => object,
  ): this {
    if (typeof source === 'string') checkChoice('The source of a mapping', source, KINDS);
    else checkIsClass(source);
    checkIsClass(target);
    if (typeof mapping !== 'function') throw new UsageError(`A mapping is a function, got ${describe(mapping)}.`);
    const mappings = this.#mappings.get(target) ?? new Map<unknown, Mapping>();
    if (mappings.has(source)) {
      throw new MappingError(
        'DUPLICATE_MAPPING',
        `${nameOf(source)} is already mapped to ${target.name}. Remove one mapping, or put it in another \`new Mappers()\`.`,
      );
    }
    this.#mappings.set(target, mappings.set(source, mapping));
    return this;
  }

  /** Hydrates `target` through the most specific mapping for `source`. Throws `MappingError` if there is none. */
  map<T extends object>(target: Class<T>, source: unknown, options?: HydrateOptions<NoInfer<T>, Context>): T {
    if (!this.#find(target, source)) throw this.#missing(target, source);
    return hydrate(target, source, { ...options, mappers: this });
  }

  /**
   * What to hydrate from. Ordinary input needs no mapping; another class does, once the target has mappings at all.
   * @internal
   */
  inputFor(target: Class, source: unknown, context: unknown): unknown {
    const mapping = this.#find(target, source);
    if (mapping) return mapping(copyData(source, true) as never, context as never);
    const isUnmapped = typeof source === 'object' && source !== null && !Array.isArray(source) && !isRecordLike(source);
    if (isUnmapped && this.#mappings.has(target) && !(source instanceof target)) throw this.#missing(target, source);
    return source;
  }

  #find(target: Class, source: unknown): Mapping | undefined {
    const tables = lineage(target).flatMap((each) => this.#mappings.get(each) ?? []);
    for (const candidate of tables.length > 0 ? sourcesOf(source) : []) {
      const mapping = tables.find((table) => table.has(candidate))?.get(candidate);
      if (mapping) return mapping;
    }
    return undefined;
  }

  #missing(target: Class, source: unknown): MappingError {
    const known = [...(this.#mappings.get(target)?.keys() ?? [])].map(nameOf).join(', ') || 'nothing';
    const shown = typeof source === 'object' || source === undefined ? describe(source) : `a ${typeof source}`;
    return new MappingError(
      'MISSING_MAPPING',
      `Nothing maps ${shown} to ${target.name}, which is mapped from ${known}. Add one with mappers.register(source, ${target.name}, mapping).`,
    );
  }
}

/** The registry that `Model.from` and `Model.validate` use unless they are given another. */
export const mappers = new Mappers();
