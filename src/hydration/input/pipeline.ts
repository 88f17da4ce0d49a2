import type { Entity } from '../../entities/entity';
import type { Input, InputPolicy, Problem, Processors, Step } from '../../entities/options';
import { UsageError } from '../../errors/rowbound-error';
import { Failure, MAX_ISSUES, merge } from '../failure';
import { HOLDER, type Instance, type Maker } from '../maker';
import { announceReady, construct, fill, hasReadyHook, invoke, stepFor } from '../processors';
import { settingsFor, type Settings } from '../settings';
import { copyData, freezeInstance } from '../values/plain-data';
import { extrasOf, limitedToDefaults, rejectUnknown, writableExtras } from './extras';
import type { Keys } from './keys';
import { recordOf } from './records';

/** Hydrates one input. Given a maker, it does only the load and check steps, into what that makes. */
export type InputReader = (input: unknown, settings: Settings, depth: number, maker?: Maker) => Instance | Failure;

export interface Parts {
  entity: Entity;
  keys: Keys;
  maker: Maker;
  read: InputReader;
}

/** Whether a class asks for more than its fields read and assigned. */
export function needsPipeline(entity: Entity): boolean {
  const { naming, load, ...rest } = entity.policy;
  return entity.immutable || hasReadyHook(entity) || Object.keys(rest).length > 0;
}

function policyOf({ policy }: Entity, { options, source }: Settings): InputPolicy {
  if (source !== 'input') return { unknown: policy.unknown === 'keep' ? 'keep' : 'ignore' };
  return {
    unknown: options.unknown ?? policy.unknown,
    unknownDefaults: options.unknownDefaults ?? policy.unknownDefaults,
    limitToDefaults: options.limitToDefaults ?? policy.limitToDefaults,
    cast: options.cast ?? policy.cast,
    keys: options.keys ?? policy.keys,
  };
}

/** A call's builder or hydrator replaces the class's. Its transformers run first, and then the class's. */
function processorsOf({ target, policy }: Entity, { options }: Settings): Processors {
  const found = options.factory?.(target) ?? policy;
  return {
    before: [options.before ?? [], found.before ?? []].flat(),
    builder: options.builder ?? found.builder,
    hydrator: options.hydrator ?? found.hydrator,
  };
}

function checkAcrossFields({ policy }: Entity, instance: Instance, step: Step): Failure | undefined {
  const problems = [policy.after?.(instance, step) ?? []].flat() as Problem[];
  if (problems.length === 0) return undefined;
  return new Failure(
    problems.slice(0, MAX_ISSUES).map((problem) => {
      const { path = [], code = 'rejected', message } = typeof problem === 'string' ? { message: problem } : problem;
      return { path: [...path], code, message };
    }),
  );
}

/** Runs `change` on an existing instance, and puts every property back if it throws. */
function atomically({ columns }: Entity, instance: Instance, change: () => void): void {
  const own = Object.getOwnPropertyDescriptors(instance);
  const behindSetters = columns.filter(({ property }) => !Object.hasOwn(own, property) && property in instance);
  const before = behindSetters.map(({ property }) => instance[property]);
  try {
    change();
  } catch (error) {
    behindSetters.forEach(
      ({ property }, at) => instance[property] !== before[at] && Reflect.set(instance, property, before[at]),
    );
    for (const key of Object.keys(instance)) if (!Object.hasOwn(own, key)) delete instance[key];
    Object.defineProperties(instance, own);
    throw error;
  }
}

/** What an update or a copy takes over from the instance that it starts from. */
function carriedOver({ columns, relations }: Entity, base: Instance): Instance {
  const values: Instance = Object.create(null);
  for (const property of [...columns.map((column) => column.property), ...relations.keys()]) {
    if (base[property] !== undefined) values[property] = base[property];
  }
  return values;
}

/** The construct and ready steps. */
function complete(
  parts: Parts,
  values: Instance,
  extras: Instance,
  processors: Processors,
  step: Step,
  settings: Settings,
): Instance | Failure {
  const { entity, maker } = parts;
  const { base, options, source } = settings;
  const into = options.into as Instance | undefined;
  const isCustom = !!(processors.builder || processors.hydrator);
  const ready = (instance: Instance): void => {
    if (hasReadyHook(entity)) announceReady(entity, instance, step, options);
  };
  const all = base ? Object.assign(carriedOver(entity, base as Instance), values) : values;

  if (into) {
    if (entity.immutable || Object.isFrozen(into)) {
      throw new UsageError(
        `This ${entity.name} is immutable, so \`into\` cannot change it. Use copyWith(instance, changes).`,
      );
    }
    const failure =
      entity.policy.after && checkAcrossFields(entity, construct(entity, maker, all, processors, step), step);
    if (failure) return failure;
    const kept = Object.keys(extras).length > 0 ? writableExtras(entity, maker.make(), extras) : extras;
    atomically(entity, into, () => {
      fill(into, Object.assign(kept, values), processors, step);
      ready(into);
    });
    return into;
  }

  const instance = construct(entity, maker, isCustom ? Object.assign(extras, all) : all, processors, step);
  if (!isCustom) {
    // A copy also takes over what was kept on the original. Members that a constructor makes are made anew.
    const inherited = base ? Object.entries(base).filter(([key]) => !Object.hasOwn(instance, key)) : [];
    const kept = writableExtras(entity, instance, extras);
    Object.assign(instance, Object.fromEntries(inherited), kept);
  }
  const failure = source === 'stored' ? undefined : checkAcrossFields(entity, instance, step);
  if (failure) return failure;
  ready(instance);
  return settings.frozen ? freezeInstance(instance) : instance;
}

/** transform → map keys → load → check → construct → ready. The load and check steps are the compiled `read`. */
export function runPipeline(parts: Parts, given: unknown, settings: Settings, depth: number): Instance | Failure {
  const { entity, keys, read } = parts;
  const { source, options, base } = settings;
  const policy = policyOf(entity, settings);
  const processors = processorsOf(entity, settings);
  const reading = { loose: policy.keys === 'loose', keeps: policy.unknown === 'keep' };
  if (entity.immutable && !settings.frozen) settings = settingsFor(source, options, true, base);
  if (policy.cast === false && settings.cast) settings = { ...settings, cast: false };

  const original = recordOf(given, keys, reading, depth);
  if (original instanceof Failure) return original;
  let input: Input = original;
  for (const transformer of source === 'input' ? (processors.before as unknown[]) : []) {
    const copy = copyData({ ...input }, false, depth);
    const rewritten = recordOf(invoke(transformer, 'transform', copy, options.context) ?? copy, keys, reading, depth);
    if (rewritten instanceof Failure) return rewritten;
    input = rewritten;
  }

  let failure: Failure | undefined;
  if (reading.loose) ({ input, failure } = keys.matchLoosely(input));
  if (policy.limitToDefaults) input = limitedToDefaults(input, keys, options);

  const values = read(input, settings, depth, HOLDER);
  if (values instanceof Failure) failure = merge(failure, values);
  const unknown = policy.unknown === 'reject' ? rejectUnknown(input, keys, options) : undefined;
  if (unknown) failure = merge(failure, unknown);
  if (failure) return failure;

  const extras = extrasOf(input, keys, policy, options, depth);
  if (options.filter && source === 'input') {
    for (const key in extras) extras[key] = options.filter(copyData(extras[key], false, depth), key);
  }
  return complete(
    parts,
    values as Instance,
    extras,
    processors,
    stepFor(() => original, options.context),
    settings,
  );
}
