import { type Field, type PolicyReference, ValueWithPolicy } from '../policy/index.js';
import { type Class, type Dictionary, isObject, isPlainObject, isThenable } from '../utils.js';
import type { ClassRules } from './class-rules.js';
import { TO_PLAIN, type TypeMetadata } from './storage.js';

/** The policy that `@Type(() => type)` gives a value, if it changes anything. */
export type TypePolicy = (type: Class, metadata: TypeMetadata, value: object) => PolicyReference | undefined;

const COERCIONS = new Map<unknown, (value: unknown) => unknown>([
  [String, String],
  [Number, Number],
  [Boolean, Boolean],
  [Date, (value) => new Date(value as string)],
]);
if (typeof Buffer === 'function') COERCIONS.set(Buffer, (value) => Buffer.from(value as string));

/** @param isMap the property is declared as a Map, so a plain object's values are converted one by one */
function coerce(value: unknown, to: (value: unknown) => unknown, isMap: boolean): unknown {
  if (value === null || value === undefined) return value;
  if (Array.isArray(value) || value instanceof Set) return Array.from(value, (item) => coerce(item, to, false));
  if (isThenable(value)) return Promise.resolve(value).then((late) => coerce(late, to, isMap));
  if (!(value instanceof Map) && !(isMap && isObject(value))) return to(value);
  const entries = value instanceof Map ? [...(value as Map<unknown, unknown>)] : Object.entries(value);
  return new Map(entries.map(([key, item]) => [key, coerce(item, to, false)]));
}

/** The class that a `@Type` names for this record. */
export function typeIn({ typeFunction, reflectedType }: TypeMetadata, record: Dictionary, key: string): unknown {
  return typeFunction ? typeFunction({ newObject: {}, object: record, property: key }) : reflectedType;
}

/** Whether `@Type(() => type)` converts a value, as it does for `Number`. */
export function isCoercion(type: unknown): boolean {
  return COERCIONS.has(type);
}

function applyType(
  value: unknown,
  record: Dictionary,
  key: string,
  metadata: TypeMetadata,
  policyOf: TypePolicy,
): unknown {
  const type = typeIn(metadata, record, key);
  const isMap = metadata.reflectedType === Map;
  const coercion = COERCIONS.get(type);
  if (coercion) return coerce(value, coercion, isMap);
  const policy = isObject(value) && typeof type === 'function' ? policyOf(type as Class, metadata, value) : undefined;
  if (!policy) return value;
  return new ValueWithPolicy(isMap && isPlainObject(value) ? new Map(Object.entries(value)) : value, policy);
}

/** Runs a key's `@Transform`s. */
export function applyTransforms(rules: ClassRules, key: string): NonNullable<Field['transform']> {
  const transforms = rules.transforms(key);
  return (stored, record) => {
    let value = stored;
    for (const metadata of transforms) {
      value = metadata.transformFn({ value, key, obj: record, type: TO_PLAIN, options: rules.options });
    }
    return value;
  };
}

/** How a key's value is read: its `@Transform`s and then its `@Type`, as one step. Empty if it has neither. */
export function conversionOf(
  rules: ClassRules,
  key: string,
  policyOf: TypePolicy,
  callsMethod: boolean,
): Pick<Field, 'transform' | 'policyOfValue'> {
  const metadata = rules.typeOf(key);
  if (rules.transforms(key).length === 0 && !metadata) return {};
  const change = applyTransforms(rules, key);

  return {
    transform(stored, record) {
      let value = change(stored, record);
      // class-transformer calls a method, unless a `@Transform` has replaced it.
      if (value === stored && typeof stored === 'function') value = callsMethod ? stored.call(record) : undefined;
      return metadata ? applyType(value, record, key, metadata, policyOf) : value;
    },
    policyOfValue(value, record) {
      if (!metadata || !isObject(value)) return undefined;
      const type = typeIn(metadata, record, key);
      return typeof type === 'function' && !isCoercion(type) ? policyOf(type as Class, metadata, value) : undefined;
    },
  };
}
