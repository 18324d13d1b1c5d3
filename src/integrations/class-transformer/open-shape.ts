import { BRAND, type Field, type Shape } from '../../policy/model.js';
import { defaultName } from '../../policy/registry.js';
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
 * The policy of a decorated class. Where it sends own keys, it becomes one closed shape for each
 * list of keys that its records have, and so runs on the same engine as any allow-list.
 *
 * @param assigned a key that counts as the record's own, as a discriminator does
 */
export function shapeOfRules(
  rules: ClassRules,
  fieldFor: (key: string) => Field | undefined,
  personal: boolean,
  assigned?: string,
): Shape {
  function close(ownKeys: readonly string[]): Shape {
    const fields = [...new Set([...ownKeys, ...rules.addedKeys])].flatMap((key) => fieldFor(key) ?? []);
    // Where an alias meets another key, the first keeps its position and the last gives the value.
    const byName = new Map(fields.map((field) => [field.name, field]));
    return {
      [BRAND]: 'shape',
      name: defaultName(rules.type),
      type: rules.type,
      fields: [...byName.values()],
      foreign: true,
      personal,
    };
  }

  const declared = close([]);
  if (!rules.sendsOwnKeys) return declared;

  const known = new Map<string, Shape>();
  let last = { keys: [] as string[], shape: undefined as Shape | undefined };

  function shapeFor(record: object): Shape {
    const keys = Object.keys(record);
    if (last.shape && sameKeys(keys, last.keys)) return last.shape;
    const id = JSON.stringify(keys);
    let shape = known.get(id);
    if (!shape) {
      const data = keys.filter((key) => !isLazyRelationState(key, record));
      const interpreted = known.size >= MAX_COMPILED || !data.every((key) => IDENTIFIER.test(key));
      shape = { ...close(assigned === undefined ? data : [...data, assigned]), interpreted };
      if (known.size < MAX_REMEMBERED && id.length < 8192) known.set(id, shape);
    }
    last = { keys, shape };
    return shape;
  }

  return { ...declared, open: { shapeFor, fieldFor } };
}
