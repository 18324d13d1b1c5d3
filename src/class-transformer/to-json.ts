// Without class-transformer, a class's `toJSON` decides what is sent. A decorator on one key must not undo that for the others.
import { type Dictionary, hasToJson, isObject, isPlainObject, prototypeOf } from '../utils.js';
import type { Field } from '../policy/index.js';

/** The latest `toJSON()` of each record. */
const latest = new WeakMap<object, Dictionary>();

/** Runs a record's `toJSON`, if it has one that gives an object. */
export function readJson(record: object): Dictionary | undefined {
  // What stands in for an ORM's document has the document as its prototype, and is made from its `toJSON` already.
  if (!hasToJson(record) || !Object.hasOwn(prototypeOf(record) ?? {}, 'constructor')) return undefined;
  const json = record.toJSON('');
  if (!isObject(json) || Array.isArray(json)) return undefined;
  latest.set(record, json);
  return json;
}

function holdsInstance(root: unknown): boolean {
  const reached = new Set([root]);
  for (const value of reached) {
    if (!isObject(value) || value instanceof Date) continue;
    if (!Array.isArray(value) && !isPlainObject(value)) return true;
    for (const child of Object.values(value)) reached.add(child);
  }
  return false;
}

/** The field with the value that `toJSON` gave, which may be masked. A copy of what has a class or a `@Type` has lost its policy, and isn't taken. */
export function withValueOfJson(field: Field): Field {
  const { source, transform } = field;
  return {
    ...field,
    transform(stored, record) {
      const json = latest.get(record) ?? readJson(record);
      const given = json ? json[source] : stored;
      // What `toJSON` has made a scalar of is final.
      if (given !== stored && !isObject(given)) return given;
      if (transform) return transform(stored, record);
      return given !== stored && holdsInstance(stored) ? stored : given;
    },
  };
}
