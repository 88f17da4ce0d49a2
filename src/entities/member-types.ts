import { DeclarationError } from '../errors/rowbound-error';
import { enumMembers, valueTypeOf, type Class, type ColumnType, type ValueType } from './column-types';
import type { ColumnDeclaration, Declarations } from './declarations';

const INFERRED = new Map<unknown, ColumnType>([
  [Number, 'float'],
  [String, 'string'],
  [Boolean, 'boolean'],
  [BigInt, 'bigint'],
  [Date, 'datetime'],
  [Buffer, 'bytes'],
]);

/** What compilers emit for a union, an interface or an array: it does not say what the values are. */
const VAGUE = new Set<unknown>([undefined, Object, Array, Function, Symbol, Promise, Map, Set]);

/** A compiler that sees one file at a time emits an imported enum itself, where tsc emits the type of its members. */
function asTscEmits(emitted: unknown): unknown {
  if (typeof emitted === 'function') return emitted;
  const kinds = [...new Set(enumMembers(Object(emitted)).map((member) => typeof member))].join();
  return { string: String, number: Number }[kinds];
}

export function typeOf(property: string, { type, prototype }: ColumnDeclaration): ValueType {
  if (type !== undefined) return valueTypeOf(type);
  const emitted = asTscEmits(prototype && Reflect.getMetadata('design:type', prototype, property));
  if (!VAGUE.has(emitted)) return valueTypeOf(INFERRED.get(emitted) ?? (() => emitted as Class));
  throw new DeclarationError(
    "its type cannot be inferred. Give an explicit type, as in @Column('string'). " +
      'Inference needs emitDecoratorMetadata, and does not work for unions, arrays or interfaces.',
  );
}

export function nameOf(property: string, { options }: ColumnDeclaration, { table, policy }: Declarations): string {
  if (options.from !== undefined) return options.from;
  const naming = table?.naming ?? policy?.naming;
  if (naming === undefined) return property;
  return typeof naming === 'function' ? naming(property) : snakeCase(property);
}

/** `userID` is `user_id`, and `parseHTMLText` is `parse_html_text`. */
export function snakeCase(name: string): string {
  return name.replace(/(?<=[\p{Ll}\d])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, '_').toLowerCase();
}

/** Adds the class and the property to a mistake found in one member. */
export function located(error: unknown, target: Class, property: string): unknown {
  return error instanceof DeclarationError
    ? new DeclarationError(`${target.name}.${property}: ${error.message}`)
    : error;
}
