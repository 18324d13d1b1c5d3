// `@SerializeOptions({ type })` turns a handler's value, the original, into a DTO. The DTO may lack what a rule reads,
// so each one is linked to its original, and the policies that were written for the original judge that.
import type { FieldsetNode, Plan } from '../../fieldset/index.js';
import {
  declaredPolicyOf,
  judgingOriginal,
  limitedByOriginal,
  type RecordPolicy,
  type TransformerReader,
} from '../../policy/index.js';
import type { ObjectKind, ObjectKinds } from '../../records/index.js';
import { type Dictionary, isObject } from '../../utils.js';

const originals = new WeakMap<object, Dictionary>();

function ownPolicyOf(original: object, kinds: ObjectKinds): RecordPolicy | undefined {
  const { type } = kinds.of(original);
  return type && declaredPolicyOf(type);
}

function itemsOf(collection: object, kinds: ObjectKinds): unknown[] | undefined {
  if (Array.isArray(collection)) return collection as unknown[];
  const { tag } = kinds.of(collection);
  return tag === 'set' || tag === 'map' ? [...(collection as Set<unknown>).values()] : undefined;
}

/**
 * Links a DTO, and each DTO inside it, to its original. Gives what to send in the DTO's place. `counterpart` is what
 * the handler's value has at the same position. It counts only where the true source is unknown, since a `@Transform`
 * may have sorted or filtered a list, and `@Expose({ name })` may have renamed a property.
 */
export function linkToOriginals(
  dto: unknown,
  counterpart: unknown,
  kinds: ObjectKinds,
  reader: TransformerReader,
): unknown {
  if (!isObject(dto) || originals.has(dto)) return dto;
  const original = reader.sourceOf?.(dto) ?? counterpart;
  if (dto === original) return dto;
  const items = itemsOf(dto, kinds);
  if (items) {
    const sources = (isObject(original) && itemsOf(original, kinds)) || [];
    const haveSameLength = sources.length === items.length;
    const linked = items.map((item, index) => linkToOriginals(item, haveSameLength && sources[index], kinds, reader));
    return Array.isArray(dto) && linked.some((item, index) => item !== items[index]) ? linked : dto;
  }
  if (!isObject(original) || kinds.of(dto).tag !== 'object') return dto;
  // A DTO class with no decorators copies every property and restricts none, so the original is sent under its policy.
  if (!kinds.of(dto).policy && ownPolicyOf(original, kinds)) return original;

  originals.set(dto, original);
  for (const [key, child] of Object.entries(dto)) {
    const linked = isObject(child) ? linkToOriginals(child, original[key], kinds, reader) : child;
    if (linked !== child) dto[key] = linked;
  }
  return dto;
}

/** A DTO's original, or any other record itself. */
export const handlersValueOf = (record: Dictionary): Dictionary => originals.get(record) ?? record;

/** What a rule that judges the original is given. It still finds the properties that only the DTO has. */
export function originalOf(dto: Dictionary): Dictionary {
  const original = handlersValueOf(dto);
  const holderOf = (key: string | symbol): Dictionary => (key in original || !(key in dto) ? original : dto);
  return new Proxy(original, {
    has: (_, key) => key in original || key in dto,
    get(_, key) {
      const holder = holderOf(key);
      const value: unknown = Reflect.get(holder, key);
      // A method may use private fields, which a proxy lacks.
      return typeof value === 'function' && key !== 'constructor' ? (value.bind(holder) as unknown) : value;
    },
  });
}

/** The plan under which the declared policy, the original's and the DTO's own all hold. Undefined for any other record. */
export function planOfDto(dto: Dictionary, kind: ObjectKind, node: FieldsetNode, kinds: ObjectKinds): Plan | undefined {
  const original = originals.get(dto);
  const policy = node.policy ?? kind.policy;
  if (!original || !policy) return undefined;
  const { policies } = node.audience;
  const declared = policies.policyFor(policy, dto);
  const isWrittenForDto = !node.policy || (declared.type !== undefined && dto instanceof declared.type);
  let combined = isWrittenForDto ? declared : judgingOriginal(declared);
  if (kind.type && node.policy) combined = policies.forInstanceOf(combined, kind.type);
  const ofOriginal = ownPolicyOf(original, kinds);
  if (ofOriginal) combined = limitedByOriginal(combined, ofOriginal, original);
  return node.planOf(combined);
}
