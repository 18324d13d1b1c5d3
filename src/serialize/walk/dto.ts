// Keeps each DTO of `@SerializeOptions({ type })` tied to the value that it was made from, for policies to judge.
import type { FieldsetNode, Plan } from '../../fieldset/index.js';
import { type Dictionary, isObject } from '../../utils.js';
import { judgingOriginal, limitedByOriginal, declaredPolicyOf } from '../../policy/index.js';
import type { ObjectKind, ObjectKinds } from '../../records/index.js';

const originals = new WeakMap<object, Dictionary>();

function ownPolicyOf(original: object, kinds: ObjectKinds): ReturnType<typeof declaredPolicyOf> {
  const { type } = kinds.of(original);
  return type && declaredPolicyOf(type);
}

function itemsOf(collection: object, kinds: ObjectKinds): unknown[] | undefined {
  if (Array.isArray(collection)) return collection as unknown[];
  const { tag } = kinds.of(collection);
  return tag === 'set' || tag === 'map' ? [...(collection as Set<unknown>).values()] : undefined;
}

/** Goes through a DTO beside its original, at every depth, and gives what to send. */
export function linkToOriginals(dto: unknown, original: unknown, kinds: ObjectKinds): unknown {
  if (!isObject(dto) || !isObject(original) || dto === original || originals.has(dto)) return dto;
  const items = itemsOf(dto, kinds);
  if (items) {
    const sources = itemsOf(original, kinds) ?? [];
    // A `@Transform` has reshaped the list, so positions say nothing.
    if (sources.length !== items.length) return dto;
    const linked = items.map((item, index) => linkToOriginals(item, sources[index], kinds));
    return Array.isArray(dto) && linked.some((item, index) => item !== items[index]) ? linked : dto;
  }
  if (kinds.of(dto).tag !== 'object') return dto;
  // A class with no declarations copies every property and says nothing of any, so the original's policy is all there is.
  if (!kinds.of(dto).policy && ownPolicyOf(original, kinds)) return original;

  originals.set(dto, original);
  for (const [key, child] of Object.entries(dto)) {
    const linked = isObject(child) ? linkToOriginals(child, original[key], kinds) : child;
    if (linked !== child) dto[key] = linked;
  }
  return dto;
}

/** What a rule that judges the original is given. It still finds the properties that only the DTO has. */
export function originalOf(dto: Dictionary): Dictionary {
  const original = originals.get(dto) ?? dto;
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

/** The plan under which the declared policy, the original's and the DTO's own all hold. Undefined for what is no DTO. */
export function planOfDto(dto: Dictionary, kind: ObjectKind, node: FieldsetNode, kinds: ObjectKinds): Plan | undefined {
  const original = originals.get(dto);
  const policy = node.policy ?? kind.policy;
  if (!original || !policy) return undefined;
  const { policies } = node.audience;
  const declared = policies.policyFor(policy, dto);
  const isDtosOwn = !node.policy || (declared.type !== undefined && dto instanceof declared.type);
  const judging = isDtosOwn ? declared : judgingOriginal(declared);
  const recordPolicy = kind.type && node.policy ? policies.narrow(judging, kind.type) : judging;
  const own = ownPolicyOf(original, kinds);
  return node.planOf(own ? limitedByOriginal(recordPolicy, own, original) : recordPolicy);
}
