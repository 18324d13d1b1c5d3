import { PolicyError } from '../errors.js';
import { Fieldset } from '../fieldset/index.js';
import { type Dictionary, hasToJson, isObject, isThenable, toList } from '../language.js';
import { isComputed, Typed } from '../policy/index.js';
import { isRecord, runSerializable, undeclaredObject, writeDeclared } from './declared.js';
import { addEntry, addItem } from './output.js';
import { writeRecord } from './record.js';
import type { Run } from './run.js';
import type { Serializable } from './serializable.js';
import { type Key, Trail } from './trail.js';
import { jsonOf, unlessCopied, writeUndeclared } from './undeclared.js';
import { interpret } from './writers/index.js';

/** The places where an envelope's records may be, each as a list of names. The first that exists wins. */
export type Paths = readonly (readonly string[])[];

export const AT_ROOT: Paths = [[]];

export function splitPaths(at: unknown): Paths {
  if (at === undefined) return AT_ROOT;
  const paths = toList(at).map((path) => (path === '' ? [] : typeof path === 'string' ? path.split('.') : ['']));
  if (paths.length > 0 && !paths.flat().includes('')) return paths;
  throw new PolicyError("`at` must be a dotted path, such as 'page.items', or a list of them.");
}

/** `[rows, count]` has the path '0'. A list of records doesn't, or all but its first would go unfiltered. */
function isTupleAt(list: unknown[], name: string): boolean {
  if (!/^\d+$/.test(name) || Number(name) >= list.length) return false;
  return Array.isArray(list[Number(name)]) || list.every((item, index) => index === Number(name) || !isObject(item));
}

/** The keys by which a record that has a property `name` can be told from an envelope. */
function idKeysOf({ plans }: Fieldset, name: string): string[] {
  const keys = ['id', '_id'];
  for (const { list } of plans) {
    const sources = list.fields.filter((field) => !isComputed(field)).map(({ source }) => source);
    keys.push(...sources.filter((source) => /^(uuid|guid|ulid|slug)$/i.test(source)));
    // Its records are known to have that property, and a policy mostly starts with their key.
    if (sources.indexOf(name) > 0) keys.push(...sources.slice(0, 1));
  }
  return keys;
}

/** Writes a value whose records sit at a path. The selection applies to them, and every policy on the way holds. */
export function writeEnvelope(envelope: unknown, at: Paths, records: Fieldset, run: Run): unknown {
  const { kinds, undeclaredKeys, engine } = run.job;
  const { audience, selection } = records;
  const others = Fieldset.of(audience, selection.defaults, undefined);

  function lacking(): PolicyError {
    const paths = at.map((path) => `"${path.join('.')}"`).join(' or ');
    return new PolicyError(`The response has nothing at ${paths}. Return the records there, or correct \`at\`.`);
  }

  /** As far as can be told without running the app's code. */
  function mayHave(value: unknown, [name, ...rest]: readonly string[], place: Fieldset): boolean {
    if (name === undefined || !isObject(value)) return name === undefined && value !== undefined;
    if (Array.isArray(value)) return isTupleAt(value, name);
    const kind = kinds.of(value);
    const plan = place.planFor(value, kind.type);
    if (plan) return plan.list.fields.some((field) => field.name === name);
    if (kind.tag !== 'object' || isThenable(value)) return true;
    if (hasToJson(value)) return name in value || !isRecord(value, kind, records);
    return Object.hasOwn(value, name) && mayHave(value[name], rest, others);
  }

  /** `place` holds what the policies on the way have declared for this value. */
  function write(value: unknown, paths: Paths, place: Fieldset, up: Trail | undefined, key: Key): unknown {
    if (value === undefined) throw lacking();
    if (paths[0]?.length === 0) {
      if (place.policy) return writeDeclared(value, records.under(place.policy), run, up, key);
      if (!records.policy && place.json) return writeUndeclared(value, records, run, up, key);
      return writeDeclared(
        value,
        records.policy ? records : Fieldset.of(audience, selection, undefined, false),
        run,
        up,
        key,
      );
    }
    if (isThenable(value)) return run.scheduler.defer(value, up, key, (late) => write(late, paths, place, up, key));
    if (value instanceof Typed) return write(value.value, paths, place.under(value.policy), up, key);
    if (isObject(value) && kinds.of(value).tag === 'serializable') {
      const next = (result: unknown, here: Trail): unknown =>
        write(result, paths, place.policy ? place : others, here, undefined);
      return runSerializable(value as unknown as Serializable, place, run, up, key, next);
    }

    const path = paths.length === 1 ? paths[0] : paths.find((one) => mayHave(value, one, place));
    if (path?.length === 0) return write(value, AT_ROOT, place, up, key);
    const name = path?.[0];
    if (name === undefined || !isObject(value)) throw lacking();
    // An order that has `items` must not pass for a page, whose other keys no policy covers.
    const mayBeRecord = paths.some((one) => one.length === 0) && !kinds.of(value).list;
    const id = mayBeRecord ? idKeysOf(records, name).find((one) => one in value) : undefined;
    if (id !== undefined) {
      throw new PolicyError(
        `The response has both "${id}" and "${name}", so it could be a record or its envelope. Give this route one path in \`at\`.`,
      );
    }
    const rest = paths.filter((one) => one[0] === name).map((one) => one.slice(1));

    if (Array.isArray(value)) {
      const here = new Trail(value, up, key);
      const out: unknown[] = [];
      const isTuple = isTupleAt(value, name);
      for (const [index, item] of value.entries()) {
        if (!isTuple) addItem(out, write(item, paths, place, here, index));
        else if (String(index) === name) addItem(out, write(item, rest, place, here, name));
        else addItem(out, (place.json ? writeUndeclared : writeDeclared)(item, place, run, here, String(index)));
      }
      return out;
    }
    const kind = kinds.of(value);
    if (place.policy || kind.list) {
      const inward: typeof writeDeclared = (child, below, _, here, field) =>
        field === name ? write(child, rest, below, here, field) : writeDeclared(child, below, run, here, field);
      return writeRecord(value, kind, place, run, up, key, (data, _, here) => {
        if (!here.plan?.list.fields.some((field) => field.name === name)) throw lacking();
        return interpret(data, run, here, inward);
      });
    }
    if (!place.json) throw undeclaredObject(up, key);
    if (!hasToJson(value) || (undeclaredKeys && !kind.orm))
      return writeKeys(value, name, rest, new Trail(value, up, key));
    const json = jsonOf(value, kind, run, key);
    if (!isObject(json)) throw lacking();
    if (kinds.of(json).list) return write(json, paths, place, up, key);
    return unlessCopied(value, json, run, up, key, () => writeKeys(json, name, rest, new Trail(value, up, key)));
  }

  function writeKeys(data: Dictionary, inner: string, rest: Paths, here: Trail): Dictionary {
    // `at` declares its key, so class-transformer's options hold only for the others.
    const allowed = undeclaredKeys && new Set(undeclaredKeys(data));
    const keys = Object.keys(data).filter((name) => name === inner || !allowed || allowed.has(name));
    if (!keys.includes(inner)) throw lacking();
    const out: Dictionary = {};
    for (const name of keys) {
      if (name === inner) addEntry(out, name, write(data[name], rest, others, here, name));
      else if (!engine.redacts?.(name)) addEntry(out, name, writeUndeclared(data[name], others, run, here, name));
    }
    return out;
  }

  return write(envelope, at, others, undefined, undefined);
}
