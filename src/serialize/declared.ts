import { PolicyError } from '../errors.js';
import { Slot, Target } from '../fieldset/view.js';
import { type Dictionary, isObject, isThenable, prototypeOf } from '../language.js';
import type { Typed } from '../policy/dialect.js';
import { BRAND, isComputed } from '../policy/model.js';
import { formatDate, hasStandardFormat } from './dates.js';
import { hasToJson } from './documents.js';
import { type Kind, PLAIN } from './kinds.js';
import { isSameRow, unwrapOrm } from './orms.js';
import { addEntry, addItem, LEFT_OUT } from './pending.js';
import { Records } from './record.js';
import type { Run } from './run.js';
import { writeScalar } from './scalar.js';
import type { Serializable } from './serializable.js';
import { describePath, type Key, Trail } from './trail.js';
import { undeclaredWriter } from './undeclared.js';
import type { WriteUndeclared } from './walk.js';

/** Writes a value where the app declared one: in a policy's field, or as a declared route's result. */
export function writeDeclared(value: unknown, target: Target, run: Run, up: Trail | undefined, key: Key): unknown {
  if (typeof value !== 'object') return writeScalar(value, target.whole);
  if (value === null) return null;
  if (Array.isArray(value)) return writeList(value, value, target, run, up, key);

  // First, because in code that sees every kind of object this is far cheaper than asking for the prototype.
  if (value instanceof Date) return writeDate(value, target);

  const prototype = prototypeOf(value);
  const record = value as Dictionary;
  if (prototype === target.lastPrototype && !isThenable(record))
    return records.writeAlike(record, target, run, up, key);

  const kind = run.settings.kinds.of(value, prototype);
  switch (kind.tag) {
    case 'object':
      return writeObject(record, kind, target, run, up, key);
    case 'date':
      return writeDate(value as Date, target);
    case 'bytes':
    case 'boxed':
      return target.whole ? value : LEFT_OUT;
    case 'set':
      return writeList([...(value as Set<unknown>)], value, target, run, up, key);
    case 'map':
      return writeEntries(value as Map<unknown, unknown>, value, target, run, up, key);
    case 'promise':
      return writeLater(value as PromiseLike<unknown>, target, run, up, key);
    case 'wrapper':
      return writeDeclared(unwrapOrm(value), target, run, up, key);
    case 'serializable':
      return writeSerializable(value as Serializable, target, run, up, key);
    case 'typed':
      return writeTyped(value as Typed, target, run, up, key);
  }
}

const records = new Records(writeDeclared);

/** Writes data that has no policy, handing back whatever in it has one. */
export const writeUndeclared: WriteUndeclared = undeclaredWriter(writeDeclared);

function writeDate(date: Date, target: Target): unknown {
  if (!target.whole) return LEFT_OUT;
  return hasStandardFormat(date) ? formatDate(date) : date;
}

function writeList(
  items: unknown[],
  self: object,
  target: Target,
  run: Run,
  up: Trail | undefined,
  key: Key,
): unknown[] {
  const out: unknown[] = [];
  if (items.length === 0) return out;
  const here = new Trail(self, up, key);
  for (let index = 0; index < items.length; index++) {
    index = records.writeAlikeItems(items, index, out, target, run, here);
    if (index < items.length) addItem(out, writeDeclared(items[index], target, run, here, index) ?? null);
  }
  return out;
}

function writeEntries(
  entries: Iterable<[unknown, unknown]>,
  self: object,
  target: Target,
  run: Run,
  up: Trail | undefined,
  key: Key,
): Dictionary {
  const out: Dictionary = {};
  const here = new Trail(self, up, key);
  const redacts = target.freeForm && !target.policy ? run.settings.redacts : undefined;
  let below = target;
  for (const [entryKey, value] of entries) {
    const name = String(entryKey);
    const scope = target.scope.key(name);
    if (!scope || redacts?.(name)) continue;
    if (below.scope !== scope) below = new Target(scope, target.policy, target.freeForm);
    addEntry(out, name, writeDeclared(value, below, run, here, name));
  }
  return out;
}

function writeObject(
  value: Dictionary,
  kind: Kind,
  target: Target,
  run: Run,
  up: Trail | undefined,
  key: Key,
): unknown {
  if (kind.shape) return records.write(value, kind, target, run, up, key);
  if (isThenable(value)) return writeLater(value, target, run, up, key);
  if (target.freeForm && !target.policy) return writeUndeclared(value, target.scope, run, up, key);

  // A row under a policy is a record whatever its toJSON says, and that must not read its fields.
  if (!kind.orm && !(target.policy && kind === PLAIN) && hasToJson(value)) {
    const json = value.toJSON(String(key ?? ''));
    if (!isObject(json)) return writeDeclared(json, target, run, up, key);
  }
  if (target.policy) return records.write(value, kind, target, run, up, key);
  throw new PolicyError(
    `${describePath(up, key)} holds an object but declares no shape. Give it { policy } or { json: true }.`,
  );
}

function writeLater(promise: PromiseLike<unknown>, target: Target, run: Run, up: Trail | undefined, key: Key): unknown {
  const isLazyRelation = target instanceof Slot && !isComputed(target.field) && !target.scope.spelt;
  return run.defer(promise, up, key, (value) =>
    writeDeclared(isLazyRelation ? withEarlierRows(value, run, up) : value, target, run, up, key),
  );
}

/** A lazy relation loads a fresh copy of a record that it is inside. Swapping it back lets the cycle end. */
function withEarlierRows(value: unknown, run: Run, up: Trail | undefined): unknown {
  if (Array.isArray(value)) return value.map((item) => withEarlierRows(item, run, up));
  if (!isObject(value) || run.settings.kinds.of(value) === PLAIN) return value;
  for (let at = up; at; at = at.up) if (at.shape && isSameRow(at.value as Dictionary, value)) return at.value;
  return value;
}

function writeSerializable(value: Serializable, target: Target, run: Run, up: Trail | undefined, key: Key): unknown {
  const { role, findings } = run.settings;
  const { scope, policy } = target;
  findings.personal = true;
  run.budget.record(0, 0);
  const here = new Trail(value, up, key);
  const next = (result: unknown): unknown =>
    policy ? writeDeclared(result, target, run, here, undefined) : writeUndeclared(result, scope, run, here, undefined);
  const result = value.serialize(role, run.context(scope, policy));
  return isThenable(result) ? run.defer(result, up, key, next) : next(result);
}

function writeTyped(
  { value, policy, keyed }: Typed,
  target: Target,
  run: Run,
  up: Trail | undefined,
  key: Key,
): unknown {
  const inner = run.settings.kinds.catalog.resolve(policy);
  const both = target.policy ? ({ [BRAND]: 'both', outer: target.policy, inner } as const) : inner;
  const typed = new Target(target.scope, both, target.freeForm, target.whole);
  if (keyed && isObject(value) && run.settings.kinds.of(value) === PLAIN) {
    return writeEntries(Object.entries(value), value, typed, run, up, key);
  }
  return writeDeclared(value, typed, run, up, key);
}
