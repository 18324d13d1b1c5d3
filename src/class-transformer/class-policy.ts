import { type RecordPolicy, BRAND, defaultName, type Field } from '../policy/index.js';
import type { ClassRules } from './class-rules.js';
import { assertNoInsides, lazyRelationOf } from './orm-keys.js';
import { followingToJson, keysInJson, type RulesOf } from './to-json.js';

// A class's instances have few sets of keys. Past these counts they are data's doing, not the class's.
const MAX_COMPILED = 32;
const MAX_REMEMBERED = 256;
const IDENTIFIER = /^[A-Za-z_$][\w$]{0,63}$/;

interface ListOptions {
  personal: boolean;
  /** Plain rows get the class's getters. */
  withMembers: boolean;
  /** A key that counts as the record's own, as a discriminator does. */
  assigned?: string;
  /** A key with no `@Expose` is sent only if, and as, the record's `toJSON` gives it. */
  heedsToJson: boolean;
  rulesOf: RulesOf;
}

function sameKeys(a: readonly string[], b: readonly string[]): boolean {
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false;
  return true;
}

/**
 * The policy of a decorated class. Where it sends own keys, it becomes one closed list for each
 * list of keys that its records have, and so runs on the same engine as any allow-list.
 */
export function policyOfRules(
  rules: ClassRules,
  fieldFor: (key: string) => Field | undefined,
  { personal, withMembers, assigned, heedsToJson, rulesOf }: ListOptions,
): RecordPolicy {
  const classes = withMembers ? [rules.type] : [];

  function close(ownKeys: readonly string[], toField = fieldFor): RecordPolicy {
    const fields = [...new Set([...ownKeys, ...rules.addedKeys])].flatMap((key) => toField(key) ?? []);
    // Where an alias meets another key, the first keeps its position and the last gives the value.
    const byName = new Map(fields.map((field) => [field.name, field]));
    return {
      [BRAND]: 'list',
      name: defaultName(rules.type),
      type: rules.type,
      fields: [...byName.values()],
      allow: true,
      classes,
      fromTransformer: true,
      personal,
    };
  }

  const declared = close([]);
  if (!rules.sendsOwnKeys) return declared;

  /** A loaded lazy relation is sent as TypeORM stores it, unless its getter is exposed and so sends it. */
  function isData(key: string, record: object): boolean {
    const relation = lazyRelationOf(key);
    if (relation === undefined || !(relation in record)) return true;
    return !key.startsWith('__promise_') && !rules.exposed.has(relation) && fieldFor(relation) !== undefined;
  }

  function fieldOfJson(key: string): Field | undefined {
    const field = fieldFor(key);
    const isDeclared = rules.declares(key) || key === assigned;
    return field && !isDeclared ? followingToJson(field, rules, rulesOf) : field;
  }

  const known = new Map<string, RecordPolicy>();
  let last = { keys: [] as string[], byJson: false, policy: undefined as RecordPolicy | undefined };

  function listFor(record: object): RecordPolicy {
    const inJson = heedsToJson ? keysInJson(record) : undefined;
    const byJson = inJson !== undefined;
    const keys = inJson ?? Object.keys(record);
    if (last.policy && last.byJson === byJson && sameKeys(keys, last.keys)) return last.policy;
    const id = JSON.stringify([byJson, keys]);
    let policy = known.get(id);
    if (!policy) {
      assertNoInsides(rules.type.name, keys, (key) => fieldFor(key) !== undefined);
      const data = keys.filter((key) => isData(key, record));
      // Generated code knows a record by its own keys, and would not ask its `toJSON`.
      const interpreted = byJson || known.size >= MAX_COMPILED || !data.every((key) => IDENTIFIER.test(key));
      const closed = close(assigned === undefined ? data : [...data, assigned], byJson ? fieldOfJson : fieldFor);
      policy = { ...closed, keys, interpreted };
      if (known.size < MAX_REMEMBERED && id.length < 8192) known.set(id, policy);
    }
    last = { keys, byJson, policy };
    return policy;
  }

  return { ...declared, open: { policyFor: listFor, fieldFor } };
}
