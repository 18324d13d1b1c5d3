import type { Fieldset } from '../fieldset/index.js';
import { type Dictionary, hasToJson, isObject, isPlainPrototype, isThenable, prototypeOf, put } from '../language.js';
import { hasStandardFormat } from './dates.js';
import { writeDeclared } from './declared.js';
import { type Kind, PLAIN } from './kinds.js';
import { jsonWithRecords } from './orms.js';
import { addEntry, addItem, isInert, LEFT_OUT, writeScalar } from './output.js';
import { endsCycle } from './record.js';
import type { Run } from './run.js';
import { describePath, type Key, nameGoesRound, rejectCycle, Trail } from './trail.js';
import { writeInvalid } from './validation-errors.js';

/** Looking for a cycle on every level would tax all data for the sake of a mistake. */
const CYCLE_CHECK_EVERY = 32;

function enter(self: object, up: Trail | undefined, key: Key): Trail {
  const here = new Trail(self, up, key);
  if (here.depth % CYCLE_CHECK_EVERY === 0) rejectCycle(here);
  return here;
}

/**
 * Writes data that has no policy, handing back whatever in it has one. It gives the bytes that
 * `JSON.stringify` would, and copies an object or an array only where something in it changes.
 */
export function writeUndeclared(
  value: unknown,
  fieldset: Fieldset,
  run: Run,
  up: Trail | undefined,
  key: Key,
): unknown {
  if (typeof value !== 'object') return writeScalar(value, fieldset.selection.scalars);
  if (value === null) return null;

  const isList = Array.isArray(value);
  const kind = isList ? PLAIN : run.job.kinds.of(value);
  if (kind !== PLAIN) {
    if (kind.list || kind.tag === 'serializable') return writeDeclared(value, fieldset, run, up, key);
    if (kind.isValidationError && !run.job.undeclaredKeys) return writeInvalid(value, fieldset, run, up, key);
    const isValue =
      kind.tag === 'date' ? hasStandardFormat(value as Date) : kind.tag === 'bytes' || kind.tag === 'boxed';
    if (isValue) return fieldset.selection.scalars ? value : LEFT_OUT;
  }
  if (run.job.undeclaredKeys) return writeAsForeign(value as Dictionary, kind, fieldset, run, up, key);
  if (hasToJson(value)) return writeJson(value, jsonOf(value, kind, run, key), fieldset, run, up, key);

  const here = enter(value, up, key);
  if (isList) return writeItems(value, fieldset, run, here);
  const mayKeep = fieldset.selection.unnarrowed && !here.round && !hasSomethingToRemove(value, kind, run);
  return mayKeep
    ? keepOrCopy(value as Dictionary, fieldset, run, here)
    : copy(value as Dictionary, fieldset, run, here);
}

function hasSomethingToRemove(value: object, kind: Kind, run: Run): boolean {
  const { redacts } = run.job.engine;
  // JSON shows nothing of a Map or a Set, but an app's replacer may open one.
  if (kind.tag === 'map' || kind.tag === 'set') return redacts !== undefined || run.copies.holdsRecord(value);
  if (!redacts) return false;
  // A response schema reads getters too.
  for (let at: object | null = value; at && (at === value || !isPlainPrototype(at)); at = prototypeOf(at))
    if (Object.getOwnPropertyNames(at).some(redacts)) return true;
  return false;
}

export function jsonOf(value: { toJSON(key?: string): unknown }, kind: Kind, run: Run, key: Key): unknown {
  const name = String(key ?? '');
  const flattens = kind.orm !== undefined || kind.tag === 'wrapper' || kind.tag === 'map';
  return flattens ? jsonWithRecords(value, run.job.kinds, name) : value.toJSON(name);
}

/** Goes on with what a `toJSON` gave, unless that holds a copy of something that this viewer may not see. */
export function unlessCopied(
  self: object,
  json: object,
  run: Run,
  up: Trail | undefined,
  key: Key,
  next: () => unknown,
): unknown {
  const check = run.copies.after(self);
  if (!check) return next();
  const fix = 'Return the instance itself from toJSON(), or give the class that has the toJSON() a policy.';
  const checked = check(json, `The toJSON() of ${describePath(up, key)}`, fix);
  return isThenable(checked) ? run.scheduler.defer(checked, up, key, next) : next();
}

/** `JSON.stringify` doesn't ask the result of a `toJSON` for its own. */
function writeJson(
  self: object,
  json: unknown,
  fieldset: Fieldset,
  run: Run,
  up: Trail | undefined,
  key: Key,
): unknown {
  if (!isObject(json)) return writeUndeclared(json, fieldset, run, up, key);
  const { list, tag } = run.job.kinds.of(json);
  if (list || tag === 'serializable' || tag === 'boxed') return writeUndeclared(json, fieldset, run, up, key);
  return unlessCopied(self, json, run, up, key, () => {
    const here = enter(self, up, key);
    return Array.isArray(json)
      ? writeItems([...(json as unknown[])], fieldset, run, here)
      : copy(json, fieldset, run, here);
  });
}

/** Nest transforms the response, or each item if it is a list. There class-transformer treats a Map's keys as properties. */
const isRootItem = (up: Trail | undefined): boolean => !up || (!up.up && Array.isArray(up.value));

/** Where class-transformer's ways were asked for: Maps, Sets and promises count, cycles end, and `toJSON` mostly doesn't. */
function writeAsForeign(
  value: Dictionary,
  kind: Kind,
  fieldset: Fieldset,
  run: Run,
  up: Trail | undefined,
  key: Key,
): unknown {
  if (kind.tag === 'map' && isRootItem(up)) {
    const { undeclaredKeys } = run.job;
    const entries = [...(value as unknown as Map<unknown, unknown>)];
    const sent = entries.filter(([name]) => undeclaredKeys?.({ [String(name)]: true }).length);
    return writeDeclared(new Map(sent), fieldset, run, up, key);
  }
  if (kind.tag !== 'object' || isThenable(value)) return writeDeclared(value, fieldset, run, up, key);
  if (endsCycle(value, fieldset, run, up)) return LEFT_OUT;
  if (kind !== PLAIN && hasToJson(value)) {
    const json = jsonOf(value, kind, run, key);
    if (kind.orm || !isObject(json)) return writeJson(value, json, fieldset, run, up, key);
  }
  const here = new Trail(value, up, key, undefined, nameGoesRound(up, key));
  if (Array.isArray(value)) return writeItems(value, fieldset, run, here);
  return copy(value, fieldset, run, here, run.job.undeclaredKeys?.(value));
}

function writeItems(items: unknown[], fieldset: Fieldset, run: Run, here: Trail): unknown {
  const records =
    here.value === items
      ? run.job.engine.writers.alike(items, fieldset, run, here.up, here.key, writeUndeclared)
      : undefined;
  if (records !== undefined) return records;
  const { scalars } = fieldset.selection;
  let out: unknown[] | undefined;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    const written = scalars && isInert(item) ? item : writeUndeclared(item, fieldset, run, here, index);
    if (out === undefined && written === item) continue;
    // Not `slice`, which would give an ORM's kind of array.
    if (out === undefined) for (out = []; out.length < index;) out.push(items[out.length]);
    addItem(out, written);
  }
  if (here.round) run.budget.countContainer(items.length, out ?? items);
  return out ?? items;
}

/** A copy keeps its class, for whatever reads its getters later, such as a response schema. */
function keepOrCopy(value: Dictionary, fieldset: Fieldset, run: Run, here: Trail): Dictionary {
  let out: Dictionary | undefined;
  let below: Fieldset | undefined;
  for (const name in value) {
    if (!Object.prototype.hasOwnProperty.call(value, name)) break;
    const child = value[name];
    const isSame = isInert(child) || child === undefined;
    const written = isSame
      ? child
      : writeUndeclared(child, (below ??= fieldset.key(name) as Fieldset), run, here, name);
    if (out === undefined) {
      if (isSame || written === child) continue;
      out = {};
      const names = Object.keys(value);
      for (const earlier of names.slice(0, names.indexOf(name))) put(out, earlier, value[earlier]);
    }
    addEntry(out, name, written);
  }
  if (out === undefined) return value;
  return run.job.kinds.of(value) === PLAIN ? out : (Object.setPrototypeOf(out, prototypeOf(value)) as Dictionary);
}

/** @param foreignKeys the own keys that class-transformer would send, in their order. It calls methods too. */
function copy(value: Dictionary, fieldset: Fieldset, run: Run, here: Trail, foreignKeys?: string[]): Dictionary {
  const out: Dictionary = {};
  const redacts = run.options.written?.has(value) ? undefined : run.job.engine.redacts;
  let position = 0;
  for (const name in value) {
    if (!Object.prototype.hasOwnProperty.call(value, name)) break;
    if (foreignKeys && foreignKeys[position] !== name) continue;
    const below = fieldset.keyAt(position++, name);
    if (below === undefined || redacts?.(name)) continue;
    let child = value[name];
    if (foreignKeys && typeof child === 'function') child = child.call(value);
    if (below.selection.scalars && isInert(child)) put(out, name, child);
    else addEntry(out, name, writeUndeclared(child, below, run, here, name));
  }
  if (here.round) run.budget.countContainer(position, out);
  return out;
}
