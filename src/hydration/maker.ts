import { classFrom, type Class } from '../entities/column-types';
import type { Entity } from '../entities/entity';
import { copyData } from './values/plain-data';

export type Instance = Record<string, unknown>;

/** Makes the blank instances of a class. */
export interface Maker {
  /** `new Class()` is known to be all that `make` does, so generated code may say it itself. */
  direct: boolean;
  make(): Instance;
}

function takesParameters(target: Class): boolean {
  const parent = Object.getPrototypeOf(target);
  return target.length > 0 || (!!parent?.prototype && takesParameters(parent));
}

export function addFreshMembers({ fresh }: Entity, instance: Instance): void {
  for (const [property, { target, args }] of fresh) {
    instance[property] = Reflect.construct(classFrom(target), copyData(args));
  }
}

/**
 * A constructor is called with no arguments, so that private fields and initializers exist. One that cannot do without
 * its parameters gets an empty object, and failing that is skipped. Such a class can declare a `builder` instead.
 */
export function makerFor(entity: Entity): Maker {
  const target = entity.target as new (options?: object) => Instance;
  const ways = [() => new target(), () => new target({}), (): Instance => Object.create(target.prototype)];
  let way = 0;
  const construct = (): Instance => {
    try {
      return ways[way]();
    } catch (error) {
      if (!takesParameters(target)) throw error;
      way++;
      return construct();
    }
  };
  const maker: Maker = {
    direct: false,
    make() {
      const instance = construct();
      maker.direct = way === 0 && entity.fresh.size === 0;
      addFreshMembers(entity, instance);
      return instance;
    },
  };
  return maker;
}

/** Makes a bare holder of checked values, for when something other than assignment will use them. */
export const HOLDER: Maker = { direct: false, make: () => Object.create(null) };
