import { PolicyError } from '../errors.js';
import type { Fieldset } from '../fieldset/index.js';
import { type Dictionary, hasToJson, isObject, isThenable } from '../language.js';
import { type AllowList, isComputed, pathsOf, type Typed } from '../policy/index.js';
import { formatDate, hasStandardFormat } from './dates.js';
import { type Kind, PLAIN } from './kinds.js';
import { isSameRow, unwrapOrm } from './orms.js';
import { addEntry, addItem, LEFT_OUT, writeScalar } from './output.js';
import { writeRecord } from './record.js';
import type { Run } from './run.js';
import type { Serializable } from './serializable.js';
import { describePath, type Key, nameGoesRound, Trail } from './trail.js';
import { writeUndeclared } from './undeclared.js';

/**
 * Writes a value where the app declared one: in a policy's field, or as a declared route's result. Like
 * every step of the walk, it gives JSON-ready data, `LEFT_OUT` or a `Late`. `up` and `key` say where the value sits.
 */
export function writeDeclared(value: unknown, fieldset: Fieldset, run: Run, up: Trail | undefined, key: Key): unknown {
  if (typeof value !== 'object') return writeScalar(value, fieldset.selection.scalars);
  if (value === null) return null;
  // First, because in code that sees every kind of object this is far cheaper than asking for the prototype.
  if (value instanceof Date) return writeDate(value, fieldset);
  const written = run.job.engine.writers.alike(value, fieldset, run, up, key, writeDeclared);
  if (written !== undefined) return written;
  if (Array.isArray(value)) return writeList(value, fieldset, run, new Trail(value, up, key));

  const kind = run.job.kinds.of(value);
  switch (kind.tag) {
    case 'object':
      return writeObject(value as Dictionary, kind, fieldset, run, up, key);
    case 'date':
      return writeDate(value as Date, fieldset);
    case 'bytes':
    case 'boxed':
      return fieldset.selection.scalars ? value : LEFT_OUT;
    case 'set':
      return writeList([...(value as Set<unknown>)], fieldset, run, new Trail(value, up, key));
    case 'map':
      return writeMap(value as Map<unknown, unknown>, fieldset, run, new Trail(value, up, key));
    case 'promise':
      return writeLater(value as PromiseLike<unknown>, fieldset, run, up, key);
    case 'wrapper':
      return writeDeclared(unwrapOrm(value), fieldset, run, up, key);
    case 'serializable':
      return writeSerializable(value as Serializable, fieldset, run, up, key);
    case 'typed':
      return writeDeclared((value as Typed).value, fieldset.under((value as Typed).policy), run, up, key);
  }
}

function writeDate(date: Date, fieldset: Fieldset): unknown {
  if (!fieldset.selection.scalars) return LEFT_OUT;
  return hasStandardFormat(date) ? formatDate(date) : date;
}

function writeList(items: unknown[], fieldset: Fieldset, run: Run, here: Trail): unknown[] {
  const out: unknown[] = [];
  for (let index = 0; index < items.length; index++)
    addItem(out, writeDeclared(items[index], fieldset, run, here, index));
  if (here.round) run.budget.countContainer(items.length, out);
  return out;
}

function writeMap(map: Map<unknown, unknown>, fieldset: Fieldset, run: Run, here: Trail): Dictionary {
  const out: Dictionary = {};
  const redacts = fieldset.json ? run.job.engine.redacts : undefined;
  for (const [key, value] of map) {
    const name = String(key);
    const below = fieldset.key(name);
    if (below && !redacts?.(name)) addEntry(out, name, writeDeclared(value, below, run, here, name));
  }
  if (here.round) run.budget.countContainer(map.size, out);
  return out;
}

function hasPropertiesOf({ fields, open, allow }: AllowList, value: object): boolean {
  if (open && Object.keys(value).some((key) => !open.fieldFor(key))) return true;
  const paths = fields.flatMap((field) => [field.source, ...(field.needs ?? []), ...pathsOf(field.allow)]);
  if ([...paths, ...pathsOf(allow)].some((path) => path.split('.', 1).some((name) => name in value))) return true;
  // A policy that computes all its fields has nothing to know its records by.
  return !open && fields.every(isComputed);
}

/** Under a policy, an instance of another class is a record unless it is plainly a value or a collection. */
export function isRecord(value: Dictionary, kind: Kind, { plans }: Fieldset): boolean {
  if (kind === PLAIN || kind.orm) return true;
  if ('_bsontype' in value || (Symbol.iterator in value && 'next' in value)) return false;
  return plans.some(({ list }) => hasPropertiesOf(list, value));
}

function writeObject(
  value: Dictionary,
  kind: Kind,
  fieldset: Fieldset,
  run: Run,
  up: Trail | undefined,
  key: Key,
): unknown {
  if (kind.list) return writeRecord(value, kind, fieldset, run, up, key);
  if (isThenable(value)) return writeLater(value, fieldset, run, up, key);
  if (fieldset.json) return writeUndeclared(value, fieldset, run, up, key);

  const isOrdinary = !('toJSON' in value || Symbol.iterator in value || Symbol.asyncIterator in value);
  if (fieldset.policy && (isOrdinary || isRecord(value, kind, fieldset)))
    return writeRecord(value, kind, fieldset, run, up, key);

  const json = !kind.orm && hasToJson(value) ? value.toJSON(String(key ?? '')) : value;
  if (!isObject(json)) return writeDeclared(json, fieldset, run, up, key);
  if (!fieldset.policy) throw undeclaredObject(up, key);
  if (Symbol.iterator in value)
    return writeList(drain(value as Iterable<unknown>, run), fieldset, run, new Trail(value, up, key));
  if (!(Symbol.asyncIterator in value)) return writeRecord(value, kind, fieldset, run, up, key);
  throw new PolicyError(
    `${describePath(up, key)} holds a stream, where a record or a list is declared. Read it into an array.`,
  );
}

export function undeclaredObject(up: Trail | undefined, key: Key): PolicyError {
  const path = describePath(up, key);
  return new PolicyError(`${path} holds an object but declares no shape. Give it { policy } or { json: true }.`);
}

/** A generator may never end, so its items are counted as they come. */
function drain(iterable: Iterable<unknown>, { budget }: Run): unknown[] {
  const items = Array.from(iterable, (item) => (budget.countRecords(1), item));
  budget.countRecords(-items.length);
  return items;
}

function writeLater(
  promise: PromiseLike<unknown>,
  fieldset: Fieldset,
  run: Run,
  up: Trail | undefined,
  key: Key,
): unknown {
  const field = typeof key === 'string' ? up?.plan?.entry(key)?.field : undefined;
  const lazy = field && !isComputed(field) && !fieldset.selection.named ? field.source : undefined;
  return run.scheduler.defer(promise, up, key, (value) =>
    writeDeclared(lazy === undefined ? value : withEarlierRows(value, lazy, run, up as Trail), fieldset, run, up, key),
  );
}

/** A lazy relation loads a fresh copy of a record that it is inside. Swapping it back lets the cycle end. */
function withEarlierRows(value: unknown, relation: string, run: Run, up: Trail): unknown {
  if (Array.isArray(value)) return value.map((item) => withEarlierRows(item, relation, run, up));
  if (!isObject(value) || run.job.kinds.of(value) === PLAIN) return value;
  if (up.round) run.budget.countValues(up.depth);
  for (let at: Trail | undefined = up; at; at = at.up) {
    if (at.plan && isSameRow(at.value as Dictionary, value, up.value, relation)) return at.value;
  }
  return value;
}

/** Runs a serializer service. `write` takes its result, and the trail that leads to it. */
export function runSerializable(
  value: Serializable,
  fieldset: Fieldset,
  run: Run,
  up: Trail | undefined,
  key: Key,
  write: (result: unknown, here: Trail) => unknown,
): unknown {
  run.job.findings.personal = true;
  const here = new Trail(value, up, key, undefined, nameGoesRound(up, key));
  let result;
  try {
    result = value.serialize(run.job.role, run.context('', [fieldset]));
    return isThenable(result)
      ? run.scheduler.defer(result, here, undefined, (late) => write(late, here))
      : write(result, here);
  } catch (error) {
    throw run.failed(error, up, key, result);
  }
}

function writeSerializable(
  value: Serializable,
  fieldset: Fieldset,
  run: Run,
  up: Trail | undefined,
  key: Key,
): unknown {
  return runSerializable(value, fieldset, run, up, key, (result, here) => {
    if (fieldset.policy) return writeDeclared(result, fieldset, run, here, undefined);
    if (!isObject(result) || !run.job.kinds.of(result).list) run.budget.countRecords(1);
    return writeUndeclared(result, fieldset.undeclared, run, here, undefined);
  });
}
