import { isFilledOnInsert, storedKind, type ColumnMeta } from '../../entities/entity';
import type { Input, LoaderStep } from '../../entities/options';
import { fail, Failure, Overrun } from '../failure';
import { invoke, stepFor } from '../processors';
import type { Settings } from '../settings';
import { caughtAt, converterFor } from '../values/converters';
import { copyData } from '../values/plain-data';
import { readKey, type Keys } from './keys';

/**
 * Takes what the input has under one column's origin. Returns the property's value, undefined to leave it unset,
 * or a Failure at the property.
 */
export type Field = (value: unknown, input: Input, settings: Settings, depth: number) => unknown;

const KEEPS_BLANKS = new Set(['string', 'json', 'any', 'schema']);

/** An empty form field or CSV cell is no value, except for the types that an empty text can be. */
function isBlankMissing(column: ColumnMeta): boolean {
  const { type } = column;
  if (type.kind === 'enum') return !type.values.includes('');
  return type.kind === 'class' || !KEEPS_BLANKS.has(storedKind(column));
}

/** A fresh copy of a column's declared default, still to be checked. */
export function declaredDefault({ default: declared }: ColumnMeta): unknown {
  return typeof declared === 'function' ? declared() : copyData(declared);
}

export function notNullable(): Failure {
  return fail('not_nullable', 'expected a value, got null. Give one, or declare the property `nullable: true`.');
}

export function forbidden(): Failure {
  return fail('forbidden', 'it may not be set here. Leave it out.');
}

export function fieldFor(column: ColumnMeta, keys: Keys): Field {
  const { property, nullable, allow } = column;
  const alias = keys.aliasOf(column);
  const declaredLoader = column.load ?? keys.entity.policy.load;
  const dropsBlanks = isBlankMissing(column);
  const convert = converterFor(column.type, column);

  function check(value: unknown, settings: Settings, depth: number): unknown {
    if (value !== null) value = convert(value, settings, depth);
    // A schema may have turned the value into nothing.
    if (value === undefined && !column.optional) return fail('required', 'a value is required.');
    return value === null && !nullable ? notNullable() : value;
  }

  function load(value: unknown, input: Input, { options }: Settings, depth: number): unknown {
    const loader = (options.loaders && readKey(options.loaders, property)) ?? declaredLoader;
    if (loader) {
      const step: LoaderStep = Object.assign(
        stepFor(() => input, options.context),
        { property },
      );
      value = invoke(loader, 'load', copyData(value, false, depth), step);
    }
    return options.filter && value !== undefined ? options.filter(copyData(value, false, depth), property) : value;
  }

  function whenMissing(input: Input, settings: Settings, depth: number, isBlank: boolean): unknown {
    const { base, options } = settings;
    if (base && !isBlank && (base as Input)[property] !== undefined) return undefined;
    let value = options.defaults && copyData(readKey(options.defaults, property));
    if (value === undefined) value = declaredDefault(column);
    if (value !== undefined) return check(value, settings.cast ? settings : { ...settings, cast: true }, depth);
    if (isBlank && nullable) return null;
    if (column.optional || (!column.required && isFilledOnInsert(column) && !nullable)) return undefined;
    if (nullable && !column.required) return null;
    if (isBlank) return fail('required', 'a value is required, and this one is empty.');
    if (options.only?.includes(property) !== false) return keys.missing(column, input);
    return fail('required', 'a value is required, and `only` keeps the input from giving it. Pass it in `defaults`.');
  }

  function read(value: unknown, input: Input, settings: Settings, depth: number): unknown {
    if (value === undefined && alias !== undefined) value = readKey(input, alias);
    if (value !== undefined && settings.source === 'input' && (declaredLoader || allow || !settings.direct)) {
      const { only, context } = settings.options;
      if (only && !only.includes(property)) value = undefined;
      else if (allow && allow(context) !== true) return forbidden();
      else value = load(value, input, settings, depth);
    }
    if (value === undefined) return whenMissing(input, settings, depth, false);
    const isBlank =
      dropsBlanks && typeof value === 'string' && settings.source === 'input' && settings.cast && value.trim() === '';
    return isBlank ? whenMissing(input, settings, depth, true) : check(value, settings, depth);
  }

  return (value, input, settings, depth) => {
    let result: unknown;
    try {
      result = read(value, input, settings, depth);
      if (!(result instanceof Failure)) return result;
      result.at(property);
    } catch (error) {
      if (column.secret && error instanceof Overrun) error.issues[0].path = [];
      result = caughtAt(error, property);
    }
    const failure = result as Failure;
    const quotesNothing =
      ['required', 'not_nullable', 'forbidden'].includes(failure.issues[0].code) && column.type.kind !== 'class';
    return column.secret && !(quotesNothing && failure.issues.length === 1)
      ? failure.concealed().at(property)
      : failure;
  };
}
