import { type Class, type Dictionary, isObject, remember } from '../language.js';
import type { FieldContext } from './context.js';
import type { Gate } from './rules.js';

// The model is plain data under a shared brand, so the ESM and CommonJS builds can read each other's.
export const BRAND: unique symbol = Symbol.for('nestjs-fieldsets.policy');

/** Who may see each field of a record. Made by `definePolicy` or `oneOf`. */
export interface Policy<T = unknown> {
  readonly [Symbol.toStringTag]: 'Policy';
  /** Never set: it carries the record's type. */
  readonly record?: T;
}

/** A policy, or a class that has one. */
export type PolicyLike = Policy | Class;

/** Returns a policy or a class. It is typed `void` so that policies which refer to each other need no annotation. */
export type PolicyThunk = () => void;

export interface Field {
  /** The name that clients know. */
  readonly name: string;
  /** The record's property. */
  readonly source: string;
  /** Every gate must grant. */
  readonly gates: readonly Gate[];
  readonly optIn: boolean;
  readonly always: boolean;
  readonly json: boolean;
  readonly needs?: readonly string[];
  readonly get?: (record: unknown, context: FieldContext) => unknown;
  readonly batch?: (records: unknown[], context: FieldContext) => unknown;
  /** The nested policy, read late for the sake of circular imports. */
  readonly nested?: () => Declaration | Class;
  /** The class's getter, lent to plain rows. */
  readonly getter?: () => unknown;
  /** Changes the stored value on its way out. */
  readonly transform?: (value: unknown, record: Dictionary) => unknown;
}

/** An allow-list of fields: the one model that every way of declaring leads to. */
export interface Shape {
  readonly [BRAND]: 'shape';
  readonly name: string;
  readonly type?: Class;
  readonly fields: readonly Field[];
  /** The declared shapes that this one was derived from. */
  readonly origins?: readonly Shape[];
  /** Set where the class sends keys that it never declared. */
  readonly open?: OpenKeys;
  /** Written with another library's decorators, whose ways it keeps: a method is called, for one. */
  readonly foreign?: boolean;
  /** Differs by viewer, though no field has a gate. */
  readonly personal?: boolean;
  /** Too rare or short-lived to generate code for. */
  readonly interpreted?: boolean;
}

export interface OpenKeys {
  /** The closed shape for the keys that this record has. */
  shapeFor(record: object): Shape;
  /** The field that an own key would give. */
  fieldFor(key: string): Field | undefined;
}

/** A policy that depends on the record. */
export interface Choice {
  readonly [BRAND]: 'choice';
  choose(record: object): Declaration | Class;
  options(): (Declaration | Class)[];
}

/** Two policies that must both hold. */
export interface Both {
  readonly [BRAND]: 'both';
  readonly outer: Declaration | Class;
  readonly inner: Declaration | Class;
}

export type Declaration = Shape | Choice | Both;

export function isDeclaration(value: unknown): value is Declaration {
  return isObject(value) && BRAND in value;
}

export function asPolicy<T>(declaration: Declaration): Policy<T> {
  return Object.freeze({ ...declaration, [Symbol.toStringTag]: 'Policy' as const });
}

export function isComputed(field: Field): boolean {
  return field.get !== undefined || field.batch !== undefined;
}

/** A field that everyone sees, as it is stored. */
export function storedField(name: string): Field {
  return { name, source: name, gates: [], optIn: false, always: false, json: false };
}

interface FieldIndex {
  readonly byName: ReadonlyMap<string, number>;
  readonly always: readonly number[];
}

const indexes = new WeakMap<Shape, FieldIndex>();

/** The positions of a shape's fields, so that a short selection needn't visit a long list. */
export function indexOfFields(shape: Shape): FieldIndex {
  return remember(indexes, shape, () => ({
    byName: new Map(shape.fields.map((field, position) => [field.name, position])),
    always: shape.fields.flatMap((field, position) => (field.always ? position : [])),
  }));
}

/** The field of that public name among those that the app wrote. */
export function declaredField(shape: Shape, name: string): Field | undefined {
  const position = indexOfFields(shape).byName.get(name);
  return position === undefined ? undefined : shape.fields[position];
}

/** The field behind a property, for tools that know a record by its properties. */
export function fieldOfProperty(shape: Shape, property: string): Field | undefined {
  return (
    shape.fields.find((field) => field.source === property && field.name === property) ??
    shape.fields.find((field) => field.source === property) ??
    shape.fields.find((field) => field.name === property) ??
    shape.open?.fieldFor(property)
  );
}
