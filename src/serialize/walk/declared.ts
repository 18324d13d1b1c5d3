import { PolicyError } from '../../errors.js';
import type { FieldsetNode } from '../../fieldset/index.js';
import { type Dictionary, hasToJson, isObject, isThenable } from '../../utils.js';
import { type RecordPolicy, isComputed, pathsOf, type ValueWithPolicy } from '../../policy/index.js';
import { formatDate, hasStandardFormat } from './dates.js';
import { isSameRow, type ObjectKind, PLAIN, type Serializable, unwrapOrm } from '../../records/index.js';
import { addEntry, addItem, LEFT_OUT, writeScalar } from './output.js';
import { writeRecord } from './record.js';
import type { WriteState } from '../write-state.js';
import { describePath, type Key, isKeyInCycle, ResponsePath } from './response-path.js';
import { writeUndeclared } from './undeclared.js';

/**
 * Writes a value where the app declared one: in a policy's field, or as a declared route's result. Like
 * every step of the walk, it gives JSON-ready data, `LEFT_OUT` or a `Late`. `up` and `key` say where the value sits.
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
  // First, because in code that sees every kind of object this is far cheaper than asking for the prototype.
  if (value instanceof Date) return writeDate(value, node);
  const written = state.response.engine.writers.writeSameShape(value, node, state, parent, key, writeDeclared);
  if (written !== undefined) return written;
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
      return writeLater(value as PromiseLike<unknown>, node, state, parent, key);
    case 'wrapper':
      return writeDeclared(unwrapOrm(value), node, state, parent, key);
    case 'serializable':
      return writeSerializable(value as Serializable, node, state, parent, key);
    case 'typed':
      return writeDeclared(
        (value as ValueWithPolicy).value,
        node.under((value as ValueWithPolicy).policy),
        state,
        parent,
        key,
      );
  }
}

function writeDate(date: Date, node: FieldsetNode): unknown {
  if (!node.selection.scalars) return LEFT_OUT;
  return hasStandardFormat(date) ? formatDate(date) : date;
}

function writeList(items: unknown[], node: FieldsetNode, state: WriteState, here: ResponsePath): unknown[] {
  const out: unknown[] = [];
  for (let index = 0; index < items.length; index++)
    addItem(out, writeDeclared(items[index], node, state, here, index));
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

function hasPropertiesOf({ fields, open, allow }: RecordPolicy, value: object): boolean {
  if (open && Object.keys(value).some((key) => !open.fieldFor(key))) return true;
  const paths = fields.flatMap((field) => [field.source, ...(field.needs ?? []), ...pathsOf(field.allow)]);
  if ([...paths, ...pathsOf(allow)].some((path) => path.split('.', 1).some((name) => name in value))) return true;
  // A policy that computes all its fields has nothing to know its records by.
  return !open && fields.every(isComputed);
}

/** Under a policy, an instance of another class is a record unless it is plainly a value or a collection. */
export function isRecord(value: Dictionary, kind: ObjectKind, { plans }: FieldsetNode): boolean {
  if (kind === PLAIN || kind.orm) return true;
  if ('_bsontype' in value || (Symbol.iterator in value && 'next' in value)) return false;
  return plans.some(({ policy }) => hasPropertiesOf(policy, value));
}

function writeObject(
  value: Dictionary,
  kind: ObjectKind,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
): unknown {
  if (kind.policy) return writeRecord(value, kind, node, state, parent, key);
  if (isThenable(value)) return writeLater(value, node, state, parent, key);
  if (node.json) return writeUndeclared(value, node, state, parent, key);

  const isOrdinary = !('toJSON' in value || Symbol.iterator in value || Symbol.asyncIterator in value);
  if (node.policy && (isOrdinary || isRecord(value, kind, node)))
    return writeRecord(value, kind, node, state, parent, key);

  const json = !kind.orm && hasToJson(value) ? value.toJSON(String(key ?? '')) : value;
  if (!isObject(json)) return writeDeclared(json, node, state, parent, key);
  if (!node.policy) throw undeclaredObject(parent, key);
  if (Symbol.iterator in value)
    return writeList(drain(value as Iterable<unknown>, state), node, state, new ResponsePath(value, parent, key));
  if (!(Symbol.asyncIterator in value)) return writeRecord(value, kind, node, state, parent, key);
  throw new PolicyError(
    `${describePath(parent, key)} holds a stream, where a record or a list is declared. Read it into an array.`,
  );
}

export function undeclaredObject(parent: ResponsePath | undefined, key: Key): PolicyError {
  const path = describePath(parent, key);
  return new PolicyError(`${path} holds an object but declares no shape. Give it { policy } or { json: true }.`);
}

/** A generator may never end, so its items are counted as they come. */
function drain(iterable: Iterable<unknown>, { budget }: WriteState): unknown[] {
  const items = Array.from(iterable, (item) => (budget.countRecords(1), item));
  budget.countRecords(-items.length);
  return items;
}

function writeLater(
  promise: PromiseLike<unknown>,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
): unknown {
  const field = typeof key === 'string' ? parent?.plan?.entry(key)?.field : undefined;
  const lazy = field && !isComputed(field) && !node.selection.named ? field.source : undefined;
  return state.scheduler.defer(promise, parent, key, (value) =>
    writeDeclared(
      lazy === undefined ? value : withEarlierRows(value, lazy, state, parent as ResponsePath),
      node,
      state,
      parent,
      key,
    ),
  );
}

/** A lazy relation loads a fresh copy of a record that it is inside. Swapping it back lets the cycle end. */
function withEarlierRows(value: unknown, relation: string, state: WriteState, parent: ResponsePath): unknown {
  if (Array.isArray(value)) return value.map((item) => withEarlierRows(item, relation, state, parent));
  if (!isObject(value) || state.response.kinds.of(value) === PLAIN) return value;
  if (parent.inCycle) state.budget.countValues(parent.depth);
  for (let at: ResponsePath | undefined = parent; at; at = at.parent) {
    if (at.plan && isSameRow(at.value as Dictionary, value, parent.value, relation)) return at.value;
  }
  return value;
}

/** Runs a serializer service. `write` takes its result, and the trail that leads to it. */
export function runSerializable(
  value: Serializable,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
  write: (result: unknown, here: ResponsePath) => unknown,
): unknown {
  state.response.findings.personal = true;
  const here = new ResponsePath(value, parent, key, undefined, isKeyInCycle(parent, key));
  let result;
  try {
    result = value.serialize(state.response.role, state.context('', [node]));
    return isThenable(result)
      ? state.scheduler.defer(result, here, undefined, (late) => write(late, here))
      : write(result, here);
  } catch (error) {
    throw state.failed(error, parent, key, result);
  }
}

function writeSerializable(
  value: Serializable,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
): unknown {
  return runSerializable(value, node, state, parent, key, (result, here) => {
    if (node.policy) return writeDeclared(result, node, state, here, undefined);
    if (!isObject(result) || !state.response.kinds.of(result).policy) state.budget.countRecords(1);
    return writeUndeclared(result, node.undeclared, state, here, undefined);
  });
}
