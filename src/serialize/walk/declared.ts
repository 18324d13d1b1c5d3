// The walk turns a handler's value into JSON-ready data, and starts here. It has two halves that call each other:
// this file writes what a policy has declared, and undeclared.ts writes all other data, looking for records in it.
// A record goes on to record.ts, and each of its fields to field.ts, which comes back here with the field's value.
import { PolicyError } from '../../errors.js';
import type { FieldsetNode } from '../../fieldset/index.js';
import { isComputed, type ValueWithPolicy } from '../../policy/index.js';
import { type ObjectKind, type Serializable, unwrapOrm } from '../../records/index.js';
import { type Dictionary, hasToJson, isObject, isThenable } from '../../utils.js';
import type { WriteState } from '../write-state.js';
import { isKeyInCycle } from './cycles.js';
import { formatDate, hasStandardFormat } from './dates.js';
import { isRecord } from './is-record.js';
import { withEarlierRows } from './lazy-relations.js';
import { addEntry, addItem, LEFT_OUT, writeScalar } from './output.js';
import { writeRecord } from './record.js';
import { describePath, type Key, ResponsePath } from './response-path.js';
import { runSerializable } from './services.js';
import { writeUndeclared } from './undeclared.js';

/**
 * Writes a value that the app declared: a policy's field, or the result of a route that has a policy. Like every
 * function of the walk, it gives JSON-ready data, `LEFT_OUT` or a `Placeholder`. The value sits at `key` of `parent`.
 */
export function writeDeclared(
  value: unknown,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
): unknown {
  if (typeof value !== 'object') return writeScalar(value, node.selection.scalars);
  if (value === null) return null;
  // Dates are common, and this test is far cheaper than looking up their kind.
  if (value instanceof Date) return writeDate(value, node);
  const generated = state.response.engine.writers.writeSameShape(value, node, state, parent, key, writeDeclared);
  if (generated !== undefined) return generated;
  if (Array.isArray(value)) return writeList(value, node, state, new ResponsePath(value, parent, key));

  const kind = state.response.kinds.of(value);
  switch (kind.tag) {
    case 'object':
      return writeObject(value as Dictionary, kind, node, state, parent, key);
    case 'date':
      return writeDate(value as Date, node);
    case 'bytes':
    case 'boxed':
      return node.selection.scalars ? value : LEFT_OUT;
    case 'set':
      return writeList([...(value as Set<unknown>)], node, state, new ResponsePath(value, parent, key));
    case 'map':
      return writeMap(value as Map<unknown, unknown>, node, state, new ResponsePath(value, parent, key));
    case 'promise':
      return writePromise(value as PromiseLike<unknown>, node, state, parent, key);
    case 'wrapper':
      return writeDeclared(unwrapOrm(value), node, state, parent, key);
    case 'serializable':
      return writeSerializable(value as Serializable, node, state, parent, key);
    case 'valueWithPolicy': {
      const { value: inner, policy } = value as ValueWithPolicy;
      return writeDeclared(inner, node.under(policy), state, parent, key);
    }
  }
}

function writeDate(date: Date, node: FieldsetNode): unknown {
  if (!node.selection.scalars) return LEFT_OUT;
  return hasStandardFormat(date) ? formatDate(date) : date;
}

function writeList(items: unknown[], node: FieldsetNode, state: WriteState, here: ResponsePath): unknown[] {
  const out: unknown[] = [];
  for (let index = 0; index < items.length; index++) {
    addItem(out, writeDeclared(items[index], node, state, here, index));
  }
  if (here.inCycle) state.budget.countContainer(items.length, out);
  return out;
}

function writeMap(map: Map<unknown, unknown>, node: FieldsetNode, state: WriteState, here: ResponsePath): Dictionary {
  const out: Dictionary = {};
  const redacts = node.json ? state.response.engine.redacts : undefined;
  for (const [key, value] of map) {
    const name = String(key);
    const below = node.key(name);
    if (below && !redacts?.(name)) addEntry(out, name, writeDeclared(value, below, state, here, name));
  }
  if (here.inCycle) state.budget.countContainer(map.size, out);
  return out;
}

/** Writes an object that is none of the built-in kinds: a record, a value that has a `toJSON`, or an iterable. */
function writeObject(
  value: Dictionary,
  kind: ObjectKind,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
): unknown {
  if (kind.policy) return writeRecord(value, kind, node, state, parent, key);
  if (isThenable(value)) return writePromise(value, node, state, parent, key);
  if (node.json) return writeUndeclared(value, node, state, parent, key);

  const mayBeNoRecord = 'toJSON' in value || Symbol.iterator in value || Symbol.asyncIterator in value;
  if (node.policy && (!mayBeNoRecord || isRecord(value, kind, node))) {
    return writeRecord(value, kind, node, state, parent, key);
  }

  // What `toJSON` gives is sent only if it is a scalar. An object from it would have escaped the policy.
  const json = !kind.orm && hasToJson(value) ? value.toJSON(String(key ?? '')) : value;
  if (!isObject(json)) return writeDeclared(json, node, state, parent, key);
  if (!node.policy) throw undeclaredObject(parent, key);
  if (Symbol.iterator in value) {
    return writeList(drain(value as Iterable<unknown>, state), node, state, new ResponsePath(value, parent, key));
  }
  if (Symbol.asyncIterator in value) {
    throw new PolicyError(
      `${describePath(parent, key)} holds a stream, where a record or a list is declared. Read it into an array.`,
    );
  }
  return writeRecord(value, kind, node, state, parent, key);
}

export function undeclaredObject(parent: ResponsePath | undefined, key: Key): PolicyError {
  const path = describePath(parent, key);
  return new PolicyError(`${path} holds an object but declares no shape. Give it { policy } or { json: true }.`);
}

/** A generator may never end, so its items count towards the limit while they are read. */
function drain(iterable: Iterable<unknown>, { budget }: WriteState): unknown[] {
  const items: unknown[] = [];
  for (const item of iterable) {
    budget.countRecords(1);
    items.push(item);
  }
  // They are counted again as they are written.
  budget.countRecords(-items.length);
  return items;
}

function writePromise(
  promise: PromiseLike<unknown>,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
): unknown {
  // A promise in a record's own property is taken for a lazy relation, which may load the same rows without end. That
  // needs no check on a path that the client spelled out, since such a path is finite.
  const field = typeof key === 'string' ? parent?.plan?.entry(key)?.field : undefined;
  const relation = field && !isComputed(field) && !node.selection.named ? field.source : undefined;
  return state.scheduler.defer(promise, parent, key, (settled) => {
    const value = relation === undefined ? settled : withEarlierRows(settled, relation, state, parent as ResponsePath);
    return writeDeclared(value, node, state, parent, key);
  });
}

function writeSerializable(
  value: Serializable,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
): unknown {
  if (state.isBacklogged && !isKeyInCycle(parent, key)) {
    return state.scheduler.waitForRoom(value, () => writeSerializable(value, node, state, parent, key));
  }
  return runSerializable(value, node, state, parent, key, (result, here) => {
    if (node.policy) return writeDeclared(result, node, state, here, undefined);
    // Each result counts as one record. One that has a policy is counted when it is written.
    if (!isObject(result) || !state.response.kinds.of(result).policy) state.budget.countRecords(1);
    return writeUndeclared(result, node.undeclared, state, here, undefined);
  });
}
