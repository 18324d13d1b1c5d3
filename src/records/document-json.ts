// A document's `toJSON` turns the records inside it into plain data, which no policy would cover. This puts them back.
import { PolicyError } from '../errors.js';
import { type Dictionary, type HasToJson, hasToJson, isObject, isPlainObject, put } from '../utils.js';
import { unwrapOrm } from './mikro-orm.js';
import type { ObjectKinds } from './object-kinds.js';

function holdsRecord(source: unknown, kinds: ObjectKinds, seen = new Set<object>()): boolean {
  if (!isObject(source) || seen.has(source)) return false;
  seen.add(source);
  const { policy, orm, tag } = kinds.of(source);
  if (policy) return true;
  if (tag === 'wrapper') return holdsRecord(unwrapOrm(source), kinds, seen);
  const children = Array.isArray(source) ? source : Object.values(orm?.data(source) ?? {});
  return children.some((child) => holdsRecord(child, kinds, seen));
}

/** Goes through `json` beside the value that it was made from, and puts back each instance that has a policy. */
function restore(json: unknown, source: unknown, kinds: ObjectKinds): unknown {
  if (!isObject(json) || !isObject(source) || json === source) return json;
  const kind = kinds.of(source);
  if (kind.policy) return source;
  if (kind.tag === 'wrapper') return restore(json, unwrapOrm(source), kinds);

  if (Array.isArray(json) && Array.isArray(source) && json.length === source.length) {
    return json.map((item, index) => restore(item, source[index], kinds));
  }
  if (Array.isArray(json) || Array.isArray(source)) {
    if (!holdsRecord(source, kinds)) return json;
    throw new PolicyError(
      "A document's toJSON() reshapes a list of records that have a policy, so they can't be told apart. Give the document a policy.",
    );
  }
  return restoreChildren(json, source, kinds);
}

function restoreChildren(json: unknown, source: Dictionary, kinds: ObjectKinds): unknown {
  const { orm, tag } = kinds.of(source);
  const isMap = isObject(json) && kinds.of(json).tag === 'map';
  if (!isMap && !isPlainObject(json)) return json;
  const childOf = (key: string): unknown => {
    if (tag === 'map') return (source as unknown as Map<string, unknown>).get(key);
    return orm ? orm.valueBehind(source, key) : source[key];
  };
  const restored: Dictionary = {};
  for (const [key, value] of isMap ? (json as unknown as Map<string, unknown>) : Object.entries(json)) {
    put(restored, key, isObject(value) ? restore(value, childOf(key), kinds) : value);
  }
  return restored;
}

/** A document's `toJSON()`, in which the children that have a policy are still instances. */
export function jsonWithRecords(document: HasToJson, kinds: ObjectKinds, key?: string): unknown {
  const json = document.toJSON(key);
  return kinds.of(document).tag === 'wrapper' ? restore(json, document, kinds) : restoreChildren(json, document, kinds);
}

/** An object whose own keys are the document's data, not its internals, and whose getters still work. */
export function withDataAsOwnKeys(document: object, kinds: ObjectKinds): Dictionary {
  const json = hasToJson(document) ? jsonWithRecords(document, kinds) : undefined;
  const data = isObject(json) ? json : {};
  return Object.create(document, Object.getOwnPropertyDescriptors(data)) as Dictionary;
}
