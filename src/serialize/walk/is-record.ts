import type { FieldsetNode } from '../../fieldset/index.js';
import { isComputed, pathsOf, type RecordPolicy } from '../../policy/index.js';
import { type ObjectKind, PLAIN } from '../../records/index.js';
import type { Dictionary } from '../../utils.js';

/**
 * Whether an object that stands where a policy is declared is one of its records. It could also be a value, such as
 * an ObjectId or a Decimal, or a collection. A record has at least one of the properties that the policy reads.
 */
export function isRecord(value: Dictionary, kind: ObjectKind, { plans }: FieldsetNode): boolean {
  if (kind === PLAIN || kind.orm) return true;
  const isIterator = Symbol.iterator in value && 'next' in value;
  if (isIterator || '_bsontype' in value) return false;
  return plans.some(({ policy }) => hasPropertiesOf(policy, value));
}

function hasPropertiesOf({ fields, open, allow }: RecordPolicy, value: object): boolean {
  // A policy that sends own keys fits any key, so only a key that it holds back is a sign.
  if (open && Object.keys(value).some((key) => !open.fieldFor(key))) return true;

  const ofFields = fields.flatMap((field) => [field.source, ...(field.needs ?? []), ...pathsOf(field.allow)]);
  const firstNameOf = (path: string): string => path.split('.', 1)[0] as string;
  if ([...ofFields, ...pathsOf(allow)].some((path) => firstNameOf(path) in value)) return true;

  // A policy that computes all its fields names no property to look for, so it takes any object.
  return !open && fields.every(isComputed);
}
