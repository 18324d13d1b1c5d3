import { PolicyError } from '../errors.js';
import { type Dictionary, isObject, isPlainObject, put } from '../language.js';
import type { Kinds } from './kinds.js';
import { unwrapOrm } from './orms.js';

export function hasToJson(value: object): value is { toJSON(key?: string): unknown } {
  return typeof (value as Dictionary).toJSON === 'function';
}

function holdsRecord(live: unknown, kinds: Kinds, seen = new Set<object>()): boolean {
  if (!isObject(live) || seen.has(live)) return false;
  seen.add(live);
  const { shape, orm, tag } = kinds.of(live);
  if (shape) return true;
  if (tag === 'wrapper') return holdsRecord(unwrapOrm(live), kinds, seen);
  const json = orm && hasToJson(live) ? live.toJSON() : undefined;
  const children = Array.isArray(live)
    ? live
    : isObject(json)
      ? Object.keys(json).map((key) => orm?.live(live, key))
      : [];
  return children.some((child) => holdsRecord(child, kinds, seen));
}

/** Goes through flattened data beside the objects it came from, and puts back those that have a policy. */
function restore(json: unknown, live: unknown, kinds: Kinds): unknown {
  if (!isObject(json) || !isObject(live) || json === live) return json;
  const kind = kinds.of(live);
  if (kind.shape) return live;
  if (kind.tag === 'wrapper') return restore(json, unwrapOrm(live), kinds);

  if (Array.isArray(json) && Array.isArray(live) && json.length === live.length) {
    return json.map((item, index) => restore(item, live[index], kinds));
  }
  if (Array.isArray(json) || Array.isArray(live)) {
    if (!holdsRecord(live, kinds)) return json;
    throw new PolicyError(
      "A document's toJSON() reshapes a list of records that have a policy, so they can't be told apart. Give the document a policy.",
    );
  }
  return restoreChildren(json, live, kinds);
}

function restoreChildren(json: unknown, live: Dictionary, kinds: Kinds): unknown {
  const { orm, tag } = kinds.of(live);
  const isMap = isObject(json) && kinds.of(json).tag === 'map';
  if (!isMap && !isPlainObject(json)) return json;
  const childOf = (key: string): unknown => {
    if (tag === 'map') return (live as unknown as Map<string, unknown>).get(key);
    return orm ? orm.live(live, key) : live[key];
  };
  const restored: Dictionary = {};
  for (const [key, value] of isMap ? (json as unknown as Map<string, unknown>) : Object.entries(json)) {
    put(restored, key, isObject(value) ? restore(value, childOf(key), kinds) : value);
  }
  return restored;
}

/** An ORM document's `toJSON()`, in which children that have a policy are still themselves. */
export function documentJson(document: { toJSON(key?: string): unknown }, kinds: Kinds, key?: string): unknown {
  const json = document.toJSON(key);
  return kinds.of(document).tag === 'wrapper' ? restore(json, document, kinds) : restoreChildren(json, document, kinds);
}

/** An object whose own keys are the document's data, not its internals, and whose getters still work. */
export function standIn(document: object, kinds: Kinds): Dictionary {
  const json = hasToJson(document) ? documentJson(document, kinds) : undefined;
  const data = isObject(json) ? json : {};
  return Object.create(document, Object.getOwnPropertyDescriptors(data)) as Dictionary;
}
