import { type Class, type Dictionary, isObject, isPlainObject, isThenable } from '../language.js';
import { type Field, type Reference, Typed } from '../policy/index.js';
import type { ClassRules } from './class-rules.js';
import { TO_PLAIN, type TypeMetadata } from './storage.js';

/** The policy that `@Type(() => type)` gives a value, if it changes anything. */
export type TypePolicy = (type: Class, metadata: TypeMetadata) => Reference | undefined;

const COERCIONS = new Map<unknown, (value: unknown) => unknown>([
  [String, String],
  [Number, Number],
  [Boolean, Boolean],
  [Date, (value) => new Date(value as string)],
]);
if (typeof Buffer === 'function') COERCIONS.set(Buffer, (value) => Buffer.from(value as string));

function coerce(value: unknown, to: (value: unknown) => unknown, keyed: boolean): unknown {
  if (value === null || value === undefined) return value;
  if (Array.isArray(value) || value instanceof Set) return Array.from(value, (item) => coerce(item, to, false));
  if (isThenable(value)) return Promise.resolve(value).then((late) => coerce(late, to, keyed));
  if (!(value instanceof Map) && !(keyed && isObject(value))) return to(value);
  const entries = value instanceof Map ? [...(value as Map<unknown, unknown>)] : Object.entries(value);
  return new Map(entries.map(([key, item]) => [key, coerce(item, to, false)]));
}

function applyType(
  value: unknown,
  record: Dictionary,
  key: string,
  metadata: TypeMetadata,
  policyOf: TypePolicy,
): unknown {
  const { typeFunction, reflectedType } = metadata;
  const type = typeFunction ? typeFunction({ newObject: {}, object: record, property: key }) : reflectedType;
  const keyed = reflectedType === Map;
  const coercion = COERCIONS.get(type);
  if (coercion) return coerce(value, coercion, keyed);
  const policy = isObject(value) && typeof type === 'function' ? policyOf(type as Class, metadata) : undefined;
  if (!policy) return value;
  return new Typed(keyed && isPlainObject(value) ? new Map(Object.entries(value)) : value, policy);
}

/** A key's `@Transform`s and then its `@Type`, as one step. Undefined if it has neither. */
export function transformOf(rules: ClassRules, key: string, policyOf: TypePolicy): Field['transform'] {
  const transforms = rules.transforms(key);
  const type = rules.typeOf(key);
  if (transforms.length === 0 && !type) return undefined;

  return (stored, record) => {
    let value = stored;
    for (const metadata of transforms) {
      value = metadata.transformFn({ value, key, obj: record, type: TO_PLAIN, options: rules.options });
    }
    if (value === stored && typeof stored === 'function') value = stored.call(record);
    return type ? applyType(value, record, key, type, policyOf) : value;
  };
}
