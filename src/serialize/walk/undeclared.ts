import type { FieldsetNode } from '../../fieldset/index.js';
import { type ObjectKind, PLAIN } from '../../records/index.js';
import { type Dictionary, hasToJson, isObject, isPlainPrototype, prototypeOf, put } from '../../utils.js';
import type { WriteState } from '../write-state.js';
import { writeAsTransformer } from './as-transformer.js';
import { rejectCycle } from './cycles.js';
import { hasStandardFormat } from './dates.js';
import { writeDeclared } from './declared.js';
import { addEntry, addItem, isJsonScalar, LEFT_OUT, writeScalar } from './output.js';
import { type Key, ResponsePath } from './response-path.js';
import { jsonOf, unlessCopied } from './to-json.js';
import { writeInvalid } from './validation-errors.js';

/** A cycle is a rare mistake, and looking for one on every level would slow all data down. */
const LEVELS_PER_CYCLE_CHECK = 32;

/**
 * Writes data that has no policy, and hands the records in it to `writeDeclared`. The result has the JSON that the
 * data itself would have. An object or an array is copied only if something in it changes.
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
  const followsTransformer = state.response.undeclaredKeys !== undefined;
  if (kind !== PLAIN) {
    const { tag } = kind;
    if (kind.policy || tag === 'serializable') return writeDeclared(value, node, state, parent, key);
    if (kind.isValidationError && !followsTransformer) return writeInvalid(value, node, state, parent, key);
    const isScalar = tag === 'bytes' || tag === 'boxed' || (tag === 'date' && hasStandardFormat(value as Date));
    if (isScalar) return node.selection.scalars ? value : LEFT_OUT;
  }
  if (followsTransformer) return writeAsTransformer(value as Dictionary, kind, node, state, parent, key);
  if (hasToJson(value)) return writeJson(value, jsonOf(value, kind, state, key), node, state, parent, key);

  const here = enter(value, parent, key);
  if (isList) return writeItems(value, node, state, here);
  const mayKeep = node.selection.unnarrowed && !here.inCycle && !hasSomethingToRemove(value, kind, state);
  return mayKeep ? keepOrCopy(value as Dictionary, node, state, here) : copy(value as Dictionary, node, state, here);
}

function enter(value: object, parent: ResponsePath | undefined, key: Key): ResponsePath {
  const here = new ResponsePath(value, parent, key);
  if (here.depth % LEVELS_PER_CYCLE_CHECK === 0) rejectCycle(here);
  return here;
}

/** Whether later code could read something forbidden from the object itself, though its JSON might not show it. */
function hasSomethingToRemove(value: object, kind: ObjectKind, state: WriteState): boolean {
  const { redacts } = state.response.engine;
  // JSON shows nothing of a Map or a Set, but an app's replacer may open one.
  const isCollection = kind.tag === 'map' || kind.tag === 'set';
  if (!redacts) return isCollection && state.copies.holdsRecord(value);
  if (isCollection && mayHoldRedacted(value as Map<unknown, unknown>, redacts)) return true;
  // A response schema reads getters too, so the names of the object's classes count as well as its own.
  let holder: object | null = value;
  do {
    if (Object.getOwnPropertyNames(holder).some(redacts)) return true;
    holder = prototypeOf(holder);
  } while (holder && !isPlainPrototype(holder));
  return false;
}

/** Whether a Map or a Set has a redacted key, or an object that could have one. */
function mayHoldRedacted(collection: Map<unknown, unknown>, redacts: (key: string) => boolean): boolean {
  for (const [key, item] of collection.entries()) {
    if (isObject(key) || isObject(item) || redacts(String(key))) return true;
  }
  return false;
}

/** Writes what `source.toJSON()` gave. As in `JSON.stringify`, a `toJSON` of that result isn't called in turn. */
export function writeJson(
  source: object,
  json: unknown,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
): unknown {
  if (!isObject(json)) return writeUndeclared(json, node, state, parent, key);
  const { policy, tag } = state.response.kinds.of(json);
  if (tag === 'serializable' || tag === 'boxed') return writeUndeclared(json, node, state, parent, key);
  // A record is checked too, since its free-form fields are sent unfiltered.
  const output = tag === 'valueWithPolicy' ? (json.value as object) : json;
  return unlessCopied(source, output, state, parent, key, () => {
    if (policy || tag === 'valueWithPolicy') return writeDeclared(json, node, state, parent, key);
    const here = enter(source, parent, key);
    return Array.isArray(json)
      ? writeItems([...(json as unknown[])], node, state, here)
      : copy(json, node, state, here);
  });
}

/** Gives the array itself if none of its items changes. */
export function writeItems(items: unknown[], node: FieldsetNode, state: WriteState, here: ResponsePath): unknown {
  // Generated code starts a path of its own at the array, which would leave out an object whose `toJSON` gave it.
  if (here.value === items) {
    const { writers } = state.response.engine;
    const generated = writers.writeSameShape(items, node, state, here.parent, here.key, writeUndeclared);
    if (generated !== undefined) return generated;
  }
  const { scalars } = node.selection;
  let out: unknown[] | undefined;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    const written = scalars && isJsonScalar(item) ? item : writeUndeclared(item, node, state, here, index);
    if (out === undefined) {
      if (Object.is(written, item)) continue;
      // `slice` would give an ORM's subclass of Array.
      out = [];
      for (let earlier = 0; earlier < index; earlier++) out.push(items[earlier]);
    }
    addItem(out, written);
  }
  if (here.inCycle) state.budget.countContainer(items.length, out ?? items);
  return out ?? items;
}

/** Gives the object itself if none of its values changes. Every key must be selected. */
function keepOrCopy(value: Dictionary, node: FieldsetNode, state: WriteState, here: ResponsePath): Dictionary {
  let out: Dictionary | undefined;
  let below: FieldsetNode | undefined;
  for (const name in value) {
    // `for in` is quicker than `Object.keys`, and gives the own keys first.
    if (!Object.prototype.hasOwnProperty.call(value, name)) break;
    const child = value[name];
    const staysAsItIs = isJsonScalar(child) || child === undefined;
    let written: unknown = child;
    if (!staysAsItIs) {
      // Nothing is narrowed, so all the keys lead to the same node.
      below ??= node.key(name) as FieldsetNode;
      written = writeUndeclared(child, below, state, here, name);
    }
    if (out === undefined) {
      if (staysAsItIs || written === child) continue;
      out = {};
      const names = Object.keys(value);
      for (const earlier of names.slice(0, names.indexOf(name))) put(out, earlier, value[earlier]);
    }
    addEntry(out, name, written);
  }
  if (out === undefined) return value;
  // A copy keeps its class, for whatever reads its getters later, such as a response schema.
  if (state.response.kinds.of(value) !== PLAIN) Object.setPrototypeOf(out, prototypeOf(value));
  return out;
}

/** A plain object with the keys that are selected and not redacted. */
function copy(value: Dictionary, node: FieldsetNode, state: WriteState, here: ResponsePath): Dictionary {
  const out: Dictionary = {};
  const redacts = state.options.written?.has(value) ? undefined : state.response.engine.redacts;
  let position = 0;
  for (const name in value) {
    if (!Object.prototype.hasOwnProperty.call(value, name)) break;
    const below = node.keyAt(position++, name);
    if (below === undefined || redacts?.(name)) continue;
    const child = value[name];
    if (below.selection.scalars && isJsonScalar(child)) put(out, name, child);
    else addEntry(out, name, writeUndeclared(child, below, state, here, name));
  }
  if (here.inCycle) state.budget.countContainer(position, out);
  return out;
}
