// Undeclared data as class-transformer writes it, for the drop-in and for routes that have `@SerializeOptions`.
// Unlike `JSON.stringify`, it opens Maps, Sets and promises, calls own methods, ends cycles and mostly ignores `toJSON`.
import type { FieldsetNode } from '../../fieldset/index.js';
import { type ObjectKind, PLAIN } from '../../records/index.js';
import { type Dictionary, hasToJson, isObject, isThenable, put } from '../../utils.js';
import type { WriteState } from '../write-state.js';
import { endsCycle, isKeyInCycle } from './cycles.js';
import { writeDeclared } from './declared.js';
import { addEntry, isJsonScalar, LEFT_OUT } from './output.js';
import { type Key, ResponsePath } from './response-path.js';
import { jsonOf } from './to-json.js';
import { writeItems, writeJson, writeUndeclared } from './undeclared.js';

/** The own keys of an object that class-transformer's options let through, in their order. */
type SentKeys = (value: object) => string[];

/** Writes an object or an array that has no policy. The response must have `undeclaredKeys`. */
export function writeAsTransformer(
  value: Dictionary,
  kind: ObjectKind,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
): unknown {
  const sentKeysOf = state.response.undeclaredKeys as SentKeys;
  // Only at the top does class-transformer apply its options to a Map's keys.
  if (kind.tag === 'map' && isTopLevel(parent)) {
    return writeDeclared(withSentKeys(value as unknown as Map<unknown, unknown>, sentKeysOf), node, state, parent, key);
  }
  if (kind.tag !== 'object' || isThenable(value)) return writeDeclared(value, node, state, parent, key);
  if (endsCycle(value, node, state, parent)) return LEFT_OUT;
  // The own keys of an ORM's document, or of a value such as an ObjectId, are internals. So these keep their `toJSON`.
  if (kind !== PLAIN && hasToJson(value)) {
    const json = jsonOf(value, kind, state, key);
    if (kind.orm || !isObject(json)) return writeJson(value, json, node, state, parent, key);
  }
  const here = new ResponsePath(value, parent, key, undefined, isKeyInCycle(parent, key));
  if (Array.isArray(value)) return writeItems(value, node, state, here);
  return copyKeys(value, sentKeysOf(value), node, state, here);
}

/** Nest gives class-transformer the response, or each of its items if it is an array. */
function isTopLevel(parent: ResponsePath | undefined): boolean {
  return !parent || (!parent.parent && Array.isArray(parent.value));
}

function withSentKeys(map: Map<unknown, unknown>, sentKeysOf: SentKeys): Map<unknown, unknown> {
  return new Map([...map].filter(([name]) => sentKeysOf({ [String(name)]: true }).length > 0));
}

function copyKeys(
  value: Dictionary,
  keys: readonly string[],
  node: FieldsetNode,
  state: WriteState,
  here: ResponsePath,
): Dictionary {
  const out: Dictionary = {};
  const redacts = state.options.written?.has(value) ? undefined : state.response.engine.redacts;
  let position = 0;
  // Reading a property is quicker inside `for in` than by a name from `keys`.
  for (const name in value) {
    if (keys[position] !== name) continue;
    const below = node.keyAt(position++, name);
    if (below === undefined || redacts?.(name)) continue;
    let child = value[name];
    if (typeof child === 'function') child = child.call(value);
    if (below.selection.scalars && isJsonScalar(child)) put(out, name, child);
    else addEntry(out, name, writeUndeclared(child, below, state, here, name));
  }
  if (here.inCycle) state.budget.countContainer(position, out);
  return out;
}
