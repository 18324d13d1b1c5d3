import { PolicyError } from '../../errors.js';
import { FieldsetNode } from '../../fieldset/index.js';
import { type Dictionary, hasToJson, isObject, isThenable, toList } from '../../utils.js';
import { isComputed, ValueWithPolicy } from '../../policy/index.js';
import { isRecord, runSerializable, undeclaredObject, writeDeclared } from './declared.js';
import { addEntry, addItem } from './output.js';
import { writeRecord } from './record.js';
import type { WriteState } from '../write-state.js';
import type { Serializable } from '../../records/index.js';
import { type Key, ResponsePath } from './response-path.js';
import { jsonOf, unlessCopied, writeUndeclared } from './undeclared.js';
import { interpret } from '../codegen/index.js';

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
function idKeysOf({ plans }: FieldsetNode, name: string): string[] {
  const keys = ['id', '_id'];
  for (const { policy } of plans) {
    const sources = policy.fields.filter((field) => !isComputed(field)).map(({ source }) => source);
    keys.push(...sources.filter((source) => /^(uuid|guid|ulid|slug)$/i.test(source)));
    // Its records are known to have that property, and a policy mostly starts with their key.
    if (sources.indexOf(name) > 0) keys.push(...sources.slice(0, 1));
  }
  return keys;
}

/** Writes a value whose records sit at a path. The selection applies to them, and every policy on the way holds. */
export function writeEnvelope(envelope: unknown, at: Paths, records: FieldsetNode, state: WriteState): unknown {
  const { kinds, undeclaredKeys, engine } = state.response;
  const { audience, selection } = records;
  const others = FieldsetNode.of(audience, selection.defaults, undefined);

  function lacking(): PolicyError {
    const paths = at.map((path) => `"${path.join('.')}"`).join(' or ');
    return new PolicyError(`The response has nothing at ${paths}. Return the records there, or correct \`at\`.`);
  }

  /** As far as can be told without running the app's code. */
  function mayHave(value: unknown, [name, ...rest]: readonly string[], node: FieldsetNode): boolean {
    if (name === undefined || !isObject(value)) return name === undefined && value !== undefined;
    if (Array.isArray(value)) return isTupleAt(value, name);
    const kind = kinds.of(value);
    const plan = node.planFor(value, kind.type);
    if (plan) return plan.policy.fields.some((field) => field.name === name);
    if (kind.tag !== 'object' || isThenable(value)) return true;
    if (hasToJson(value)) return name in value || !isRecord(value, kind, records);
    return Object.hasOwn(value, name) && mayHave(value[name], rest, others);
  }

  /** `place` holds what the policies on the way have declared for this value. */
  function write(
    value: unknown,
    paths: Paths,
    node: FieldsetNode,
    parent: ResponsePath | undefined,
    key: Key,
  ): unknown {
    if (value === undefined) throw lacking();
    if (paths[0]?.length === 0) {
      if (node.policy) return writeDeclared(value, records.under(node.policy), state, parent, key);
      if (!records.policy && node.json) return writeUndeclared(value, records, state, parent, key);
      return writeDeclared(
        value,
        records.policy ? records : FieldsetNode.of(audience, selection, undefined, false),
        state,
        parent,
        key,
      );
    }
    if (isThenable(value))
      return state.scheduler.defer(value, parent, key, (late) => write(late, paths, node, parent, key));
    if (value instanceof ValueWithPolicy) return write(value.value, paths, node.under(value.policy), parent, key);
    if (isObject(value) && kinds.of(value).tag === 'serializable') {
      const next = (result: unknown, here: ResponsePath): unknown =>
        write(result, paths, node.policy ? node : others, here, undefined);
      return runSerializable(value as unknown as Serializable, node, state, parent, key, next);
    }

    const path = paths.length === 1 ? paths[0] : paths.find((one) => mayHave(value, one, node));
    if (path?.length === 0) return write(value, AT_ROOT, node, parent, key);
    const name = path?.[0];
    if (name === undefined || !isObject(value)) throw lacking();
    // An order that has `items` must not pass for a page, whose other keys no policy covers.
    const mayBeRecord = paths.some((one) => one.length === 0) && !kinds.of(value).policy;
    const id = mayBeRecord ? idKeysOf(records, name).find((one) => one in value) : undefined;
    if (id !== undefined) {
      throw new PolicyError(
        `The response has both "${id}" and "${name}", so it could be a record or its envelope. Give this route one path in \`at\`.`,
      );
    }
    const rest = paths.filter((one) => one[0] === name).map((one) => one.slice(1));

    if (Array.isArray(value)) {
      const here = new ResponsePath(value, parent, key);
      const out: unknown[] = [];
      const isTuple = isTupleAt(value, name);
      for (const [index, item] of value.entries()) {
        if (!isTuple) addItem(out, write(item, paths, node, here, index));
        else if (String(index) === name) addItem(out, write(item, rest, node, here, name));
        else addItem(out, (node.json ? writeUndeclared : writeDeclared)(item, node, state, here, String(index)));
      }
      return out;
    }
    const kind = kinds.of(value);
    if (node.policy || kind.policy) {
      const inward: typeof writeDeclared = (child, below, _, here, field) =>
        field === name ? write(child, rest, below, here, field) : writeDeclared(child, below, state, here, field);
      return writeRecord(value, kind, node, state, parent, key, (data, _, here) => {
        if (!here.plan?.policy.fields.some((field) => field.name === name)) throw lacking();
        return interpret(data, state, here, inward);
      });
    }
    if (!node.json) throw undeclaredObject(parent, key);
    if (!hasToJson(value) || (undeclaredKeys && !kind.orm))
      return writeKeys(value, name, rest, new ResponsePath(value, parent, key));
    const json = jsonOf(value, kind, state, key);
    if (!isObject(json)) throw lacking();
    if (kinds.of(json).policy) return write(json, paths, node, parent, key);
    return unlessCopied(value, json, state, parent, key, () =>
      writeKeys(json, name, rest, new ResponsePath(value, parent, key)),
    );
  }

  function writeKeys(data: Dictionary, inner: string, rest: Paths, here: ResponsePath): Dictionary {
    // `at` declares its key, so class-transformer's options hold only for the others.
    const allowed = undeclaredKeys && new Set(undeclaredKeys(data));
    const keys = Object.keys(data).filter((name) => name === inner || !allowed || allowed.has(name));
    if (!keys.includes(inner)) throw lacking();
    const out: Dictionary = {};
    for (const name of keys) {
      if (name === inner) addEntry(out, name, write(data[name], rest, others, here, name));
      else if (!engine.redacts?.(name)) addEntry(out, name, writeUndeclared(data[name], others, state, here, name));
    }
    return out;
  }

  return write(envelope, at, others, undefined, undefined);
}
