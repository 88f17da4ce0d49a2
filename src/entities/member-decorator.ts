import { DeclarationError } from '../errors/rowbound-error';
import { declarationsFor, type Member } from './declarations';
import type { Frozen } from './markers';

/** What a decorator gives its property: a value, and whether that may be null or stay unset. */
export interface Gives<Value = unknown, Nullable = boolean, Optional = boolean> {
  value: Value;
  nullable: Nullable;
  optional: Optional;
}

/** A property may be narrower than its values only by a brand, as in `number & { table: 'users' }`. */
type Holds<Property, Value> = unknown extends Value
  ? true
  : [Frozen<Value>] extends [Frozen<Property>]
    ? true
    : [Property, Property, Property] extends [Value, object, string | number | bigint]
      ? true
      : false;

/** `unknown` when the property's type agrees with the decorator; otherwise a type that spells out why not. */
type Agrees<Property, G extends Gives> = unknown extends Property
  ? unknown
  : Holds<NonNullable<Property>, NonNullable<G['value']> | (unknown extends G['value'] ? unknown : never)> extends false
    ? { 'the property must have this type': G['value'] }
    : (null extends Property ? true : false) extends G['nullable']
      ? (undefined extends Property ? true : false) extends G['optional']
        ? unknown
        : { 'the property must be optional': true }
      : { 'the declaration and the property must agree on null': true };

interface MemberContext<Property> {
  readonly name: string | symbol;
  readonly access: { get(object: never): Property } | { set(object: never, value: Property): void };
}

/** A property decorator for both decorator modes. It does not compile on a property of the wrong type. */
export interface MemberDecorator<G extends Gives = Gives> {
  <T extends object, Key extends string>(
    prototype: T,
    property: Key & (Key extends keyof T ? Agrees<T[Key], G> : unknown),
    descriptor?: PropertyDescriptor,
  ): void;
  <Property>(value: unknown, context: MemberContext<Property> & Agrees<Property, G>): void;
}

interface StandardContext {
  name: unknown;
  static: boolean;
  private: boolean;
  metadata?: object;
}

function locate(target: unknown, key: unknown): { owner: object; property: unknown; prototype?: object } {
  if (typeof key !== 'object' || key === null) {
    if (typeof target === 'object' && target !== null) {
      return { owner: target.constructor, property: key, prototype: target };
    }
    throw new DeclarationError(
      `${(target as { name?: string })?.name}.${String(key ?? 'constructor')}: annotate an instance property, ` +
        "not a static one or a parameter. In plain JavaScript, pass the prototype: Column('int')(User.prototype, 'id').",
    );
  }
  const context = key as StandardContext;
  if (context.static || context.private) {
    throw new DeclarationError(
      `${String(context.name)} is static or private, and such members are never written. Annotate a public property or setter.`,
    );
  }
  if (!context.metadata) {
    throw new DeclarationError('This compiler gives decorators no metadata object. Use TypeScript 5.2 or later.');
  }
  return { owner: context.metadata, property: context.name };
}

export function memberDecorator<G extends Gives>(member: Member): MemberDecorator<G> {
  return (target: unknown, key: unknown): void => {
    const { owner, property, prototype } = locate(target, key);
    if (typeof property !== 'string' || property === '__proto__' || property === 'constructor') {
      throw new DeclarationError(
        `${String(property)} cannot be annotated. Give the property another name, and use \`from\`.`,
      );
    }
    const own = declarationsFor(owner);
    if (own.members.has(property)) (own.repeated ??= []).push(property);
    own.members.set(property, member.kind === 'column' && !member.type ? { ...member, prototype } : member);
  };
}
