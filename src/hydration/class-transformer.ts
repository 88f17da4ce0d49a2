/* eslint-disable @typescript-eslint/no-require-imports -- loaded on demand, to stay out of the start-up of other programs */
import type { Class } from '../entities/column-types';
import { lineage } from './maker';

type Executor = new (
  direction: number,
  options: object,
) => { transform(source: unknown, value: unknown, ...rest: unknown[]): unknown };

const library = (): typeof import('class-transformer') => require('class-transformer');

const STORES = ['_typeMetadatas', '_transformMetadatas', '_exposeMetadatas', '_excludeMetadatas'];
const verdicts = new WeakMap<object, boolean>();

/** Whether a class, or an ancestor, carries one of class-transformer's decorators. */
export function usesClassTransformer(target: Class): boolean {
  let verdict = verdicts.get(target);
  if (verdict === undefined) {
    const storage: Record<
      string,
      Map<unknown, unknown>
    > = require('class-transformer/cjs/storage').defaultMetadataStorage;
    verdict = lineage(target).some((each) => STORES.some((store) => storage[store].has(each)));
    verdicts.set(target, verdict);
  }
  return verdict;
}

export function transformToInstance(target: Class, plain: object): object {
  return library().plainToInstance(target as new () => object, plain);
}

/**
 * One instance's exposed members, by class-transformer's rules. Their values are left as they are, since its own
 * descent would mangle bytes and would not know of secrets.
 */
export function exposedMembers(
  instance: object,
  options: { groups?: string[]; version?: number },
): Record<string, unknown> {
  const executors: {
    TransformOperationExecutor: Executor;
  } = require('class-transformer/cjs/TransformOperationExecutor');
  const executor = new executors.TransformOperationExecutor(library().TransformationType.CLASS_TO_PLAIN, {
    exposeUnsetFields: true,
    ...options,
  });
  const transformTop = executor.transform;
  executor.transform = (_source, value) => value;
  return transformTop.call(executor, undefined, instance) as Record<string, unknown>;
}
