import { type Class, type Dictionary, getterOf, isObject } from '../utils.js';
import type { FieldContext } from './context.js';
import type { Access } from './rules/index.js';

// The model is plain data under a shared brand, so the ESM and CommonJS builds can read each other's.
export const BRAND: unique symbol = Symbol.for('nestjs-fieldsets.policy');

/** A record's policy, or a choice among several. Every way of declaring a policy leads to this. */
export type ResolvedPolicy = RecordPolicy | PolicyChoice;

/** A policy as an app gives it. `PolicyResolver.resolve` makes a `ResolvedPolicy` of it. */
export type PolicyReference = ResolvedPolicy | Class;

/** What is sent in a value's place where `allow` refuses. */
export interface Mask {
  readonly allow: Access;
  readonly otherwise: unknown;
  /** A function in `otherwise` is given the value that a DTO was made from. */
  readonly ofOriginal?: boolean;
}

/** One value that a record may send: its name, how it is read, and its rules. */
export interface Field {
  /** The name that clients know. */
  readonly name: string;
  /** The record's property. */
  readonly source: string;
  /** Where this refuses, the field is left out. */
  readonly allow: Access;
  /** One for each policy that masks it. */
  readonly masks: readonly Mask[];
  readonly optIn: boolean;
  readonly always: boolean;
  readonly json: boolean;
  readonly needs?: readonly string[];
  /** `needs` is incomplete: a second policy runs code here that has no `needs`. */
  readonly needsMore?: boolean;
  readonly get?: (record: unknown, context: FieldContext) => unknown;
  readonly batch?: (records: unknown[], context: FieldContext) => unknown;
  /** The field whose visible records this one counts. The policy may not list it, as under `pickFields`. */
  readonly count?: Field;
  /** Changes the stored value on its way out. */
  readonly transform?: (value: unknown, record: Dictionary) => unknown;
  /** The policy that `transform` would put the stored value under, found without changing the value. */
  readonly policyOfValue?: (value: unknown, record: Dictionary) => PolicyReference | undefined;
  /** A function in the property is called, and its result is the value. */
  readonly callsMethod?: boolean;
  /** The nested policies, all of which hold. They are read late for the sake of circular imports. */
  readonly nested: readonly (() => PolicyReference)[];
}

/** The fields of one kind of record. What it doesn't list is never sent. */
export interface RecordPolicy {
  readonly [BRAND]: 'record';
  readonly name: string;
  /** The class that it was written for. */
  readonly type?: Class;
  readonly fields: readonly Field[];
  /** Where this refuses, the whole record is hidden. */
  readonly allow: Access;
  /** What the functions in `allow` read. */
  readonly needs?: readonly string[];
  /** `needs` is incomplete: a second policy runs code here that has no `needs`. */
  readonly needsMore?: boolean;
  /** The classes whose getters and methods rules and getters can use on a plain row, nearest first. */
  readonly classes: readonly Class[];
  /** The declared policies, and the classes, that it was derived from. Unset if it is a declared one itself. */
  readonly origins?: readonly object[];
  /** The policy that `pickFields` took the fields from. */
  readonly pickedFrom?: RecordPolicy;
  /** Set where a class-transformer class also sends the keys that it doesn't decorate. */
  readonly open?: {
    /** The policy that lists just the keys which this record has. */
    policyFor(record: object): RecordPolicy;
    /** The field that an own key would give. */
    fieldFor(key: string): Field | undefined;
  };
  /** On a policy from `open.policyFor`, the own keys of its records, in order. */
  readonly keys?: readonly string[];
  /** It was read from class-transformer's decorators, and sends values as that library does. */
  readonly fromTransformer?: boolean;
  /** It differs by viewer though it has no rule, as it does under class-transformer's `groups`. */
  readonly personal?: boolean;
  /** Its field names may come from data, so no code is generated for it. */
  readonly interpreted?: boolean;
}

/** A policy that depends on the record, as `oneOf` makes. */
export interface PolicyChoice {
  readonly [BRAND]: 'choice';
  pick(record: object): PolicyReference;
  options(): readonly PolicyReference[];
}

/** A field's value, together with a further policy that holds for it. */
export class ValueWithPolicy {
  constructor(
    readonly value: unknown,
    readonly policy: PolicyReference,
  ) {}
}

export function isPolicy(value: unknown): value is ResolvedPolicy {
  return isObject(value) && BRAND in value;
}

export const isRecordPolicy = (policy: ResolvedPolicy): policy is RecordPolicy => policy[BRAND] === 'record';

export const originsOf = (policy: RecordPolicy): readonly object[] => policy.origins ?? [policy];

/** Whether both come from one declaration, however they were narrowed since. */
export function isSameKind(a: RecordPolicy, b: RecordPolicy): boolean {
  return a.type !== undefined ? a.type === b.type : (a.origins?.[0] ?? a) === (b.origins?.[0] ?? b);
}

/** Whether its value comes from anything but the record's property. */
export const isComputed = (field: Field): boolean => (field.get ?? field.batch ?? field.count) !== undefined;

/** Whether the field's value is read from this property of the record. */
export const isStoredAt = (field: Field, property: string): boolean => !isComputed(field) && field.source === property;

/** Whether the field's value comes from a getter of the policy's class. */
export function isGetter({ classes }: RecordPolicy, { source }: Field): boolean {
  return classes.some((type) => getterOf(type, source) !== undefined);
}

/** A field that everyone sees, as it is stored. */
export function storedField(name: string): Field {
  return { name, source: name, allow: true, masks: [], optIn: false, always: false, json: false, nested: [] };
}

/** The field behind a property, for tools that know a record by its properties. */
export function fieldOfProperty(policy: RecordPolicy, property: string): Field | undefined {
  return (
    policy.fields.find((field) => field.source === property && field.name === property) ??
    policy.fields.find((field) => field.source === property) ??
    policy.fields.find((field) => field.name === property) ??
    policy.open?.fieldFor(property)
  );
}
