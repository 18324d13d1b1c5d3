// Keeps each DTO of `@SerializeOptions({ type })` tied to the value that it was made from, for policies to judge.
import type { Fieldset, Plan } from '../fieldset/index.js';
import { type Dictionary, isObject } from '../language.js';
import { judgingOriginal, limitedByOriginal, listOfClass } from '../policy/index.js';
import type { Kind, Kinds } from './kinds.js';

const originals = new WeakMap<object, Dictionary>();

function ownPolicyOf(original: object, kinds: Kinds): ReturnType<typeof listOfClass> {
  const { type } = kinds.of(original);
  return type && listOfClass(type);
}

function itemsOf(collection: object, kinds: Kinds): unknown[] | undefined {
  if (Array.isArray(collection)) return collection as unknown[];
  const { tag } = kinds.of(collection);
  return tag === 'set' || tag === 'map' ? [...(collection as Set<unknown>).values()] : undefined;
}

/** Goes through a DTO beside its original, at every depth, and gives what to send. */
export function linkToOriginals(dto: unknown, original: unknown, kinds: Kinds): unknown {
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
  if (!kinds.of(dto).list && ownPolicyOf(original, kinds)) return original;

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
export function planOfDto(dto: Dictionary, kind: Kind, fieldset: Fieldset, kinds: Kinds): Plan | undefined {
  const original = originals.get(dto);
  const policy = fieldset.policy ?? kind.list;
  if (!original || !policy) return undefined;
  const { classes } = fieldset.audience;
  const declared = classes.listFor(policy, dto);
  const isDtosOwn = !fieldset.policy || (declared.type !== undefined && dto instanceof declared.type);
  const judging = isDtosOwn ? declared : judgingOriginal(declared);
  const list = kind.type && fieldset.policy ? classes.narrow(judging, kind.type) : judging;
  const own = ownPolicyOf(original, kinds);
  return fieldset.planOf(own ? limitedByOriginal(list, own, original) : list);
}
