import { type ObjectKinds, unwrapOrm } from '../../records/index.js';
import { childrenOf, type Dictionary, hasToJson, isObject } from '../../utils.js';

export type Contents = ReturnType<typeof childrenOf>;

/** What a value is recognised by in a copy: a scalar by its text, and an instance that has a policy by its identity. */
export type Fingerprint = string | object;

/** A key without case, `_` and `-`, so that a copy is still found after `passwordHash` has become `password_hash`. */
export const normalize = (key: string): string => key.replace(/[_-]/g, '').toLowerCase();

/**
 * A scalar as text, since a copy may have been through JSON. Null has none, as it says nothing of where it came from.
 *
 * @param mayConvert whether to run a `toJSON` other than that of a date or an ObjectId
 */
export function textOf(value: unknown, mayConvert: () => boolean): string | undefined {
  let scalar = value;
  if (isObject(value) && hasToJson(value)) {
    const isDateOrObjectId = 'toISOString' in value || '_bsontype' in value;
    if (isDateOrObjectId || mayConvert()) scalar = value.toJSON();
  }
  return ['string', 'number', 'boolean', 'bigint'].includes(typeof scalar) ? String(scalar) : undefined;
}

/** What could be copied from an object. For an ORM's document, that is its data and not its internals. */
export function contentsOf(value: object, kinds: ObjectKinds): Contents {
  const { orm, tag } = kinds.of(value);
  if (tag === 'wrapper') return [[undefined, unwrapOrm(value)]];
  // A copy of bytes is a list of numbers, and a few of them are enough to know it by.
  if (tag === 'bytes') return childrenOf(Array.prototype.slice.call(value, 0, 8) as unknown[]);
  return orm ? Object.entries(orm.data(value as Dictionary)) : childrenOf(value);
}
