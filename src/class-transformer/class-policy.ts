import { BRAND, defaultName, type Field, type RecordPolicy } from '../policy/index.js';
import type { ClassRules } from './class-rules.js';
import { assertNoInternals, lazyRelationOf } from './orm-keys.js';
import { followingToJson, keysInJson, type RulesOf } from './to-json.js';

// A class's instances normally have few sets of keys. With more than these, the keys come from data and could be endless.
const MAX_COMPILED = 32;
const MAX_REMEMBERED = 256;
const MAX_ID_LENGTH = 8192;
const IDENTIFIER = /^[A-Za-z_$][\w$]{0,63}$/;

interface ClassPolicyOptions {
  /** What is sent depends on the viewer's roles, through groups. */
  personal: boolean;
  /** Plain rows get the class's getters. */
  givesGetters: boolean;
  /** A `@Type`'s discriminator, which is sent as if the record had that key. */
  discriminator?: string;
  /** A key with no `@Expose` is sent only if, and as, the record's `toJSON` gives it. */
  followsToJson: boolean;
  rulesOf: RulesOf;
}

function sameKeys(a: readonly string[], b: readonly string[]): boolean {
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false;
  return true;
}

/**
 * The policy of a decorated class. Unless the class has `@Exclude()`, it sends whatever keys a record has. Its policy is
 * then `open`: it gives an ordinary policy, with a fixed list of fields, for each set of keys that turns up.
 */
export function policyOfRules(
  rules: ClassRules,
  fieldFor: (key: string) => Field | undefined,
  { personal, givesGetters, discriminator, followsToJson, rulesOf }: ClassPolicyOptions,
): RecordPolicy {
  const classes = givesGetters ? [rules.type] : [];

  function policyWith(ownKeys: readonly string[], toField = fieldFor): RecordPolicy {
    const fields = [...new Set([...ownKeys, ...rules.addedKeys])].flatMap((key) => toField(key) ?? []);
    // Where an alias meets another key, the first keeps its position and the last gives the value.
    const byName = new Map(fields.map((field) => [field.name, field]));
    return {
      [BRAND]: 'record',
      name: defaultName(rules.type),
      type: rules.type,
      fields: [...byName.values()],
      allow: true,
      classes,
      fromTransformer: true,
      personal,
    };
  }

  const declared = policyWith([]);
  if (!rules.sendsOwnKeys) return declared;

  /** A loaded lazy relation is sent as TypeORM stores it, unless its getter is exposed and so sends it. */
  function mayBeSent(key: string, record: object): boolean {
    const relation = lazyRelationOf(key);
    if (relation === undefined || !(relation in record)) return true;
    return !key.startsWith('__promise_') && !rules.exposed.has(relation) && fieldFor(relation) !== undefined;
  }

  function fieldOfJson(key: string): Field | undefined {
    const field = fieldFor(key);
    const isDeclared = rules.declares(key) || key === discriminator;
    return field && !isDeclared ? followingToJson(field, rules, rulesOf) : field;
  }

  const known = new Map<string, RecordPolicy>();
  // The records of a list mostly have the same keys, so the last answer is tried first.
  let last = { keys: [] as string[], hasJson: false, policy: undefined as RecordPolicy | undefined };

  function policyFor(record: object): RecordPolicy {
    const inJson = followsToJson ? keysInJson(record) : undefined;
    const hasJson = inJson !== undefined;
    const keys = inJson ?? Object.keys(record);
    if (last.policy && last.hasJson === hasJson && sameKeys(keys, last.keys)) return last.policy;
    const id = JSON.stringify([hasJson, keys]);
    let policy = known.get(id);
    if (!policy) {
      assertNoInternals(rules.type.name, keys, (key) => fieldFor(key) !== undefined);
      const sent = keys.filter((key) => mayBeSent(key, record));
      // Generated code knows a record by its own keys, and would not ask its `toJSON`.
      const interpreted = hasJson || known.size >= MAX_COMPILED || !sent.every((key) => IDENTIFIER.test(key));
      const fixed = policyWith(
        discriminator === undefined ? sent : [...sent, discriminator],
        hasJson ? fieldOfJson : fieldFor,
      );
      policy = { ...fixed, keys, interpreted };
      if (known.size < MAX_REMEMBERED && id.length < MAX_ID_LENGTH) known.set(id, policy);
    }
    last = { keys, hasJson, policy };
    return policy;
  }

  return { ...declared, open: { policyFor, fieldFor } };
}
