// Without class-transformer, a class's `toJSON` decides what is sent. A decorator on one key must not undo that for the others.
import { PolicyError } from '../errors.js';
import type { Field } from '../policy/index.js';
import { type Class, type Dictionary, hasToJson, isObject, isPlainObject, prototypeOf } from '../utils.js';
import type { ClassRules } from './class-rules.js';
import { isCoercion, typeIn } from './transform.js';

/** Gives a class's decorators, if it has any. */
export type RulesOf = (type: Class) => ClassRules | undefined;

/** What each record's `toJSON` last gave, so that it runs once for all of the record's fields. */
const lastJson = new WeakMap<object, unknown>();

const hasKeys = (json: unknown): json is Dictionary => isObject(json) && !Array.isArray(json);

function runToJson(record: { toJSON(key?: string): unknown }): unknown {
  const json = record.toJSON('');
  lastJson.set(record, json);
  return json;
}

/** The own keys of a record that its `toJSON` doesn't leave out. Undefined if it has no `toJSON` to follow. */
export function keysInJson(record: object): string[] | undefined {
  // The data of an ORM's document has the document itself as its prototype, and has been through its `toJSON` already.
  const isInstance = Object.hasOwn(prototypeOf(record) ?? {}, 'constructor');
  if (!hasToJson(record) || !isInstance) return undefined;
  const json = runToJson(record);
  return Object.keys(record).filter((key) => !hasKeys(json) || json[key] !== undefined);
}

function valueInJson(record: Dictionary, key: string, stored: unknown): unknown {
  if (!hasToJson(record)) return stored;
  const json = lastJson.has(record) ? lastJson.get(record) : runToJson(record);
  if (hasKeys(json)) return json[key];
  if (json === stored || stored === undefined) return stored;
  throw new PolicyError(
    `The toJSON() of ${record.constructor.name} gives no object, so it can't tell whether "${key}" may be sent. ` +
      "Give that property @Expose() or @Exclude(), or take class-transformer's decorators off the class.",
  );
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

/** Tells whether a `toJSON` has only copied a value, as `instanceToPlain(this)` does, and hidden nothing in it. */
class CopyComparer {
  private readonly seen = new Set<object>();

  constructor(private readonly rulesOf: RulesOf) {}

  /** Compares the copy of one key of a record whose class has these decorators. */
  isWholeAt(copy: unknown, record: Dictionary, key: string, rules: ClassRules | undefined): boolean {
    const metadata = rules?.typeOf(key);
    return this.isWhole(copy, record[key], metadata && typeIn(metadata, record, key));
  }

  private isWhole(copy: unknown, stored: unknown, declaredType: unknown): boolean {
    if (copy === stored || stored === undefined || typeof stored === 'function') return true;
    if (isCoercion(declaredType)) return true;
    if (!isObject(stored)) return false;
    if (!isObject(copy)) return hasToJson(stored) && stored.toJSON() === copy;
    if (this.seen.has(copy)) return true;
    this.seen.add(copy);

    if (Array.isArray(stored) || stored instanceof Set) {
      const items = [...(stored as Iterable<unknown>)];
      if (!Array.isArray(copy) || copy.length !== items.length) return false;
      return items.every((item, index) => this.isWhole(copy[index], item, declaredType));
    }
    if (stored instanceof Map)
      return [...stored].every(([key, item]) => this.isWhole(copy[String(key)], item, declaredType));

    const type = isPlainObject(stored) ? declaredType : (stored as object).constructor;
    const rules = typeof type === 'function' ? this.rulesOf(type as Class) : undefined;
    return Object.keys(stored).every((key) => {
      if (rules && !rules.sends(key)) return true;
      // A copy that follows the decorators has other names and values there, and lacks the viewer's groups.
      if (rules?.declares(key)) return rules.hasGroups || rules.publicName(key) in copy;
      return this.isWholeAt(copy[key], stored, key, rules);
    });
  }
}

/** Has the serializer check a copy against the instances that it was made from, as it does for any `toJSON`. */
class PartialCopy {
  readonly #copy: unknown;

  constructor(
    readonly original: unknown,
    copy: unknown,
  ) {
    this.#copy = copy;
  }

  toJSON(): unknown {
    return this.#copy;
  }
}

/** The field with the value that the record's `toJSON` gives it, which may be masked or cut down. */
export function followingToJson(field: Field, rules: ClassRules, rulesOf: RulesOf): Field {
  const { source, transform: applyType } = field;
  const typed = (value: unknown, record: Dictionary): unknown => (applyType ? applyType(value, record) : value);
  return {
    ...field,
    transform(stored, record) {
      const given = valueInJson(record, source, stored);
      if (given === stored) return typed(stored, record);
      if (!isObject(given)) return given;
      if (hasToJson(given)) return typed(given, record);
      const hasInstances = holdsInstance(stored);
      if (!hasInstances && !applyType) return given;
      // A copy has lost its classes, and so their policies. Where it hides nothing, the original is sent in its place.
      if (new CopyComparer(rulesOf).isWholeAt(given, record, source, rules)) return typed(stored, record);
      return hasInstances ? new PartialCopy(stored, typed(given, record)) : typed(given, record);
    },
  };
}
