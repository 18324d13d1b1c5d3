import type { FieldsetNode } from '../../fieldset/index.js';
import { type Dictionary, hasToJson, isObject, isPlainPrototype, isThenable, prototypeOf, put } from '../../utils.js';
import { hasStandardFormat } from './dates.js';
import { writeDeclared } from './declared.js';
import { jsonWithRecords, type ObjectKind, PLAIN } from '../../records/index.js';
import { addEntry, addItem, isInert, LEFT_OUT, writeScalar } from './output.js';
import { endsCycle } from './record.js';
import type { WriteState } from '../write-state.js';
import { describePath, type Key, isKeyInCycle, rejectCycle, ResponsePath } from './response-path.js';
import { writeInvalid } from './validation-errors.js';

/** Looking for a cycle on every level would tax all data for the sake of a mistake. */
const CYCLE_CHECK_EVERY = 32;

function enter(self: object, parent: ResponsePath | undefined, key: Key): ResponsePath {
  const here = new ResponsePath(self, parent, key);
  if (here.depth % CYCLE_CHECK_EVERY === 0) rejectCycle(here);
  return here;
}

/**
 * Writes data that has no policy, handing back whatever in it has one. It gives the bytes that
 * `JSON.stringify` would, and copies an object or an array only where something in it changes.
 */
export function writeUndeclared(
  value: unknown,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
): unknown {
  if (typeof value !== 'object') return writeScalar(value, node.selection.scalars);
  if (value === null) return null;

  const isList = Array.isArray(value);
  const kind = isList ? PLAIN : state.response.kinds.of(value);
  if (kind !== PLAIN) {
    if (kind.policy || kind.tag === 'serializable') return writeDeclared(value, node, state, parent, key);
    if (kind.isValidationError && !state.response.undeclaredKeys) return writeInvalid(value, node, state, parent, key);
    const isValue =
      kind.tag === 'date' ? hasStandardFormat(value as Date) : kind.tag === 'bytes' || kind.tag === 'boxed';
    if (isValue) return node.selection.scalars ? value : LEFT_OUT;
  }
  if (state.response.undeclaredKeys) return writeAsTransformer(value as Dictionary, kind, node, state, parent, key);
  if (hasToJson(value)) return writeJson(value, jsonOf(value, kind, state, key), node, state, parent, key);

  const here = enter(value, parent, key);
  if (isList) return writeItems(value, node, state, here);
  const mayKeep = node.selection.unnarrowed && !here.inCycle && !hasSomethingToRemove(value, kind, state);
  return mayKeep ? keepOrCopy(value as Dictionary, node, state, here) : copy(value as Dictionary, node, state, here);
}

function hasSomethingToRemove(value: object, kind: ObjectKind, state: WriteState): boolean {
  const { redacts } = state.response.engine;
  // JSON shows nothing of a Map or a Set, but an app's replacer may open one.
  if (kind.tag === 'map' || kind.tag === 'set') return redacts !== undefined || state.copies.holdsRecord(value);
  if (!redacts) return false;
  // A response schema reads getters too.
  for (let at: object | null = value; at && (at === value || !isPlainPrototype(at)); at = prototypeOf(at))
    if (Object.getOwnPropertyNames(at).some(redacts)) return true;
  return false;
}

export function jsonOf(
  value: { toJSON(key?: string): unknown },
  kind: ObjectKind,
  state: WriteState,
  key: Key,
): unknown {
  const name = String(key ?? '');
  const flattens = kind.orm !== undefined || kind.tag === 'wrapper' || kind.tag === 'map';
  return flattens ? jsonWithRecords(value, state.response.kinds, name) : value.toJSON(name);
}

/** Goes on with what a `toJSON` gave, unless that holds a copy of something that this viewer may not see. */
export function unlessCopied(
  self: object,
  json: object,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
  next: () => unknown,
): unknown {
  const check = state.copies.after(self);
  if (!check) return next();
  const fix = 'Return the instance itself from toJSON(), or give the class that has the toJSON() a policy.';
  const checked = check(json, `The toJSON() of ${describePath(parent, key)}`, fix);
  return isThenable(checked) ? state.scheduler.defer(checked, parent, key, next) : next();
}

/** `JSON.stringify` doesn't ask the result of a `toJSON` for its own. */
function writeJson(
  self: object,
  json: unknown,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
): unknown {
  if (!isObject(json)) return writeUndeclared(json, node, state, parent, key);
  const { policy, tag } = state.response.kinds.of(json);
  if (policy || tag === 'serializable' || tag === 'boxed') return writeUndeclared(json, node, state, parent, key);
  if (tag === 'typed')
    return unlessCopied(self, json.value as object, state, parent, key, () =>
      writeDeclared(json, node, state, parent, key),
    );
  return unlessCopied(self, json, state, parent, key, () => {
    const here = enter(self, parent, key);
    return Array.isArray(json)
      ? writeItems([...(json as unknown[])], node, state, here)
      : copy(json, node, state, here);
  });
}

/** Nest transforms the response, or each item if it is a list. There class-transformer treats a Map's keys as properties. */
const isRootItem = (parent: ResponsePath | undefined): boolean =>
  !parent || (!parent.parent && Array.isArray(parent.value));

/** Where class-transformer's ways were asked for: Maps, Sets and promises count, cycles end, and `toJSON` mostly doesn't. */
function writeAsTransformer(
  value: Dictionary,
  kind: ObjectKind,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
): unknown {
  if (kind.tag === 'map' && isRootItem(parent)) {
    const { undeclaredKeys } = state.response;
    const entries = [...(value as unknown as Map<unknown, unknown>)];
    const sent = entries.filter(([name]) => undeclaredKeys?.({ [String(name)]: true }).length);
    return writeDeclared(new Map(sent), node, state, parent, key);
  }
  if (kind.tag !== 'object' || isThenable(value)) return writeDeclared(value, node, state, parent, key);
  if (endsCycle(value, node, state, parent)) return LEFT_OUT;
  if (kind !== PLAIN && hasToJson(value)) {
    const json = jsonOf(value, kind, state, key);
    if (kind.orm || !isObject(json)) return writeJson(value, json, node, state, parent, key);
  }
  const here = new ResponsePath(value, parent, key, undefined, isKeyInCycle(parent, key));
  if (Array.isArray(value)) return writeItems(value, node, state, here);
  return copy(value, node, state, here, state.response.undeclaredKeys?.(value));
}

function writeItems(items: unknown[], node: FieldsetNode, state: WriteState, here: ResponsePath): unknown {
  const records =
    here.value === items
      ? state.response.engine.writers.writeSameShape(items, node, state, here.parent, here.key, writeUndeclared)
      : undefined;
  if (records !== undefined) return records;
  const { scalars } = node.selection;
  let out: unknown[] | undefined;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    const written = scalars && isInert(item) ? item : writeUndeclared(item, node, state, here, index);
    if (out === undefined && written === item) continue;
    // Not `slice`, which would give an ORM's kind of array.
    if (out === undefined) for (out = []; out.length < index;) out.push(items[out.length]);
    addItem(out, written);
  }
  if (here.inCycle) state.budget.countContainer(items.length, out ?? items);
  return out ?? items;
}

/** A copy keeps its class, for whatever reads its getters later, such as a response schema. */
function keepOrCopy(value: Dictionary, node: FieldsetNode, state: WriteState, here: ResponsePath): Dictionary {
  let out: Dictionary | undefined;
  let below: FieldsetNode | undefined;
  for (const name in value) {
    if (!Object.prototype.hasOwnProperty.call(value, name)) break;
    const child = value[name];
    const isSame = isInert(child) || child === undefined;
    const written = isSame
      ? child
      : writeUndeclared(child, (below ??= node.key(name) as FieldsetNode), state, here, name);
    if (out === undefined) {
      if (isSame || written === child) continue;
      out = {};
      const names = Object.keys(value);
      for (const earlier of names.slice(0, names.indexOf(name))) put(out, earlier, value[earlier]);
    }
    addEntry(out, name, written);
  }
  if (out === undefined) return value;
  return state.response.kinds.of(value) === PLAIN
    ? out
    : (Object.setPrototypeOf(out, prototypeOf(value)) as Dictionary);
}

/** @param transformerKeys the own keys that class-transformer would send, in their order. It calls methods too. */
function copy(
  value: Dictionary,
  node: FieldsetNode,
  state: WriteState,
  here: ResponsePath,
  transformerKeys?: string[],
): Dictionary {
  const out: Dictionary = {};
  const redacts = state.options.written?.has(value) ? undefined : state.response.engine.redacts;
  let position = 0;
  for (const name in value) {
    if (!Object.prototype.hasOwnProperty.call(value, name)) break;
    if (transformerKeys && transformerKeys[position] !== name) continue;
    const below = node.keyAt(position++, name);
    if (below === undefined || redacts?.(name)) continue;
    let child = value[name];
    if (transformerKeys && typeof child === 'function') child = child.call(value);
    if (below.selection.scalars && isInert(child)) put(out, name, child);
    else addEntry(out, name, writeUndeclared(child, below, state, here, name));
  }
  if (here.inCycle) state.budget.countContainer(position, out);
  return out;
}
