import { type AllowList, BRAND, defaultName, type Field } from '../policy/index.js';
import type { ClassRules } from './class-rules.js';

// A class's instances have few sets of keys. Past these counts they are data's doing, not the class's.
const MAX_COMPILED = 32;
const MAX_REMEMBERED = 256;
const IDENTIFIER = /^[A-Za-z_$][\w$]{0,63}$/;

/** TypeORM keeps a lazy relation's state in such keys, beside the relation's getter. */
function isLazyRelationState(key: string, record: object): boolean {
  const relation = /^__(?:has_|promise_)?(.+)__$/.exec(key)?.[1];
  return relation !== undefined && relation in record;
}

function sameKeys(a: readonly string[], b: readonly string[]): boolean {
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false;
  return true;
}

/**
 * The policy of a decorated class. Where it sends own keys, it becomes one closed list for each
 * list of keys that its records have, and so runs on the same engine as any allow-list.
 *
 * `lends` gives plain rows the class's getters. `assigned` is a key that counts as the record's own, as a discriminator does.
 */
export function listOfRules(
  rules: ClassRules,
  fieldFor: (key: string) => Field | undefined,
  { personal, lends, assigned }: { personal: boolean; lends: boolean; assigned?: string },
): AllowList {
  const lenders = lends ? [rules.type] : [];

  function close(ownKeys: readonly string[]): AllowList {
    const fields = [...new Set([...ownKeys, ...rules.addedKeys])].flatMap((key) => fieldFor(key) ?? []);
    // Where an alias meets another key, the first keeps its position and the last gives the value.
    const byName = new Map(fields.map((field) => [field.name, field]));
    return {
      [BRAND]: 'list',
      name: defaultName(rules.type),
      type: rules.type,
      fields: [...byName.values()],
      allow: true,
      lenders,
      foreign: true,
      personal,
    };
  }

  const declared = close([]);
  if (!rules.sendsOwnKeys) return declared;

  const known = new Map<string, AllowList>();
  let last = { keys: [] as string[], list: undefined as AllowList | undefined };

  function listFor(record: object): AllowList {
    const keys = Object.keys(record);
    if (last.list && sameKeys(keys, last.keys)) return last.list;
    const id = JSON.stringify(keys);
    let list = known.get(id);
    if (!list) {
      const data = keys.filter((key) => !isLazyRelationState(key, record));
      const interpreted = known.size >= MAX_COMPILED || !data.every((key) => IDENTIFIER.test(key));
      list = { ...close(assigned === undefined ? data : [...data, assigned]), keys, interpreted };
      if (known.size < MAX_REMEMBERED && id.length < 8192) known.set(id, list);
    }
    last = { keys, list };
    return list;
  }

  return { ...declared, open: { listFor, fieldFor } };
}
