import { precompiledFor } from '../entities/cache-folder';
import type { Class } from '../entities/column-types';

let mayGenerateCode = true;

/** A name as it enters generated code: only ever as an escaped literal. */
export const literal = (name: string): string => JSON.stringify(name);

/** The text of a function that takes `bindings` and returns a hydrator with the given parameters and body. */
export function factorySource(bindings: readonly string[], signature: string, body: readonly string[]): string {
  return [
    `function ({ ${bindings.join(', ')} }) {`,
    `  return function ${signature} {`,
    ...body.map((line) => `    ${line}`),
    '  };',
    '}',
  ].join('\n');
}

/**
 * The function that `source` spells, or nothing where code generation is forbidden and it was not precompiled.
 * A precompiled function is used only if its text is exactly `source`, so one can never be stale.
 */
export function compile<Bindings, Hydrator>(
  target: Class,
  source: string,
): ((bindings: Bindings) => Hydrator) | undefined {
  const precompiled = precompiledFor(target).find((factory) => String(factory).replaceAll('\r\n', '\n') === source);
  if (precompiled || !mayGenerateCode) return precompiled as ((bindings: Bindings) => Hydrator) | undefined;
  try {
    return new Function(`"use strict"; return ${source}`)();
  } catch (error) {
    if ((error as Error).name !== 'EvalError') throw error;
    mayGenerateCode = false;
    return undefined;
  }
}
