import { classFrom, type Class } from '../entities/column-types';
import type { ColumnMeta, Entity } from '../entities/entity';
import { DeclarationError } from '../errors/rowbound-error';
import { copyData, freezeInstance } from './values/plain-data';

export type Instance = Record<string, unknown>;

/** Makes the blank instances of a class. */
export interface Maker {
  /** `new Class()` is known to be all that `make` does, so generated code may say it itself. */
  direct: boolean;
  make(): Instance;
}

/** A class and its ancestors. */
export function lineage(target: Class): Class[] {
  const parent = Object.getPrototypeOf(target);
  return parent?.prototype ? [target, ...lineage(parent)] : [target];
}

export function withFreshMembers({ fresh }: Entity, instance: Instance): Instance {
  for (const [property, { target, args }] of fresh) {
    instance[property] = Reflect.construct(classFrom(target), copyData(args));
  }
  return instance;
}

/** Freezes an instance of our own making, with the members that were made for it. */
export function freezeEntity({ fresh }: Entity, instance: Instance): Instance {
  for (const property of fresh.keys()) if (instance[property]) freezeInstance(instance[property]);
  return freezeInstance(instance);
}

/** After so many failures in a row, a constructor is taken to need its parameters, and is no longer tried without. */
const PATIENCE = 16;

function withoutParameters(target: Class, cause: unknown): Instance {
  try {
    return Reflect.construct(target, [{}]);
  } catch {
    if (!lineage(target).some((each) => /\bthis\.#/.test(String(each)))) return Object.create(target.prototype);
    throw new DeclarationError(
      `${target.name} has private fields, and a constructor that needs arguments. Say how to call it: @Hydration({ builder: (values) => new ${target.name}(…) }).`,
      cause,
    );
  }
}

/**
 * A constructor is called with no arguments, so that private fields and initializers exist. One that cannot do without
 * its parameters gets an empty object, and failing that is skipped.
 */
export function makerFor(entity: Entity): Maker {
  const { target, fresh } = entity;
  const takesParameters = lineage(target).some((each) => each.length > 0);
  let failures = 0;
  const construct = (): Instance => {
    if (failures >= PATIENCE) return withoutParameters(target, undefined);
    try {
      const instance = Reflect.construct(target, []);
      failures = 0;
      maker.direct = fresh.size === 0;
      return instance;
    } catch (error) {
      if (!takesParameters) throw error;
      failures++;
      return withoutParameters(target, error);
    }
  };
  const maker: Maker = { direct: false, make: () => withFreshMembers(entity, construct()) };
  return maker;
}

/** The column whose value a member holds: as its property, or as the `_` field behind its accessor. */
export function columnHeldIn({ byProperty }: Entity, member: string): ColumnMeta | undefined {
  return byProperty.get(member) ?? byProperty.get(member.replace(/^_/, ''));
}

/** Takes away what an initializer gave a property that was not loaded. */
export function unset(instance: Instance, property: string): void {
  delete instance[property];
  if (!(property in instance)) return;
  // An accessor cannot be deleted, so it is covered until somebody assigns to it.
  Object.defineProperty(instance, property, {
    configurable: true,
    get: () => undefined,
    set(value) {
      delete instance[property];
      instance[property] = value;
    },
  });
}

/** Instances loaded without their key or their version, which `save` could mistake for new ones. */
export const unidentified = new WeakSet<object>();

/** Whether an instance stands for a stored row, in which case what it lacks was not selected, and must not be made up. */
export function standsForRow({ primary }: Entity, instance: object): boolean {
  return (
    unidentified.has(instance) ||
    (primary.length > 0 && primary.every(({ property }) => (instance as Instance)[property] !== undefined))
  );
}

/** Makes a bare holder of checked values, for when something other than assignment will use them. */
export const HOLDER: Maker = { direct: false, make: () => Object.create(null) };
