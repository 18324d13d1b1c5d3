// An envelope is a response such as `{ total, items }`, whose records sit at the path that the option `at` names.
import { PolicyError } from '../../errors.js';
import { FieldsetNode } from '../../fieldset/index.js';
import { isComputed, ValueWithPolicy } from '../../policy/index.js';
import type { ObjectKinds, Serializable } from '../../records/index.js';
import { type Dictionary, hasToJson, isObject, isThenable } from '../../utils.js';
import type { WriteState } from '../write-state.js';
import { undeclaredObject, writeDeclared } from './declared.js';
import { AT_ROOT, type Paths } from './envelope-paths.js';
import { interpret } from './interpret.js';
import { isRecord } from './is-record.js';
import { addEntry, addItem } from './output.js';
import { writeRecord } from './record.js';
import { type Key, ResponsePath } from './response-path.js';
import { runSerializable } from './services.js';
import type { WriteValue } from './types.js';
import { jsonOf, unlessCopied } from './to-json.js';
import { writeUndeclared } from './undeclared.js';

/** The next step into an envelope. */
interface Inward {
  /** The key that leads towards the records. */
  readonly name: string;
  /** What is left of the paths below that key. */
  readonly rest: Paths;
}

/** Writes an envelope. The selection applies to its records, and every policy on the way to them holds. */
export function writeEnvelope(envelope: unknown, at: Paths, records: FieldsetNode, state: WriteState): unknown {
  const surroundings = FieldsetNode.of(records.audience, records.selection.defaults, undefined);
  return new EnvelopeWriter(at, records, surroundings, state).write(envelope, at, surroundings, undefined, undefined);
}

class EnvelopeWriter {
  private readonly kinds: ObjectKinds;

  constructor(
    private readonly at: Paths,
    /** The route's policy and the client's selection. */
    private readonly records: FieldsetNode,
    /** For all that lies beside the records, which is undeclared and not narrowed. */
    private readonly surroundings: FieldsetNode,
    private readonly state: WriteState,
  ) {
    this.kinds = state.response.kinds;
  }

  /** `paths` lead from this value to the records. `node` has what the policies on the way declare for the value. */
  write(value: unknown, paths: Paths, node: FieldsetNode, parent: ResponsePath | undefined, key: Key): unknown {
    const { state } = this;
    if (value === undefined) throw this.noRecords();
    if (paths[0]?.length === 0) return this.writeRecords(value, node, parent, key);
    if (isThenable(value)) {
      return state.scheduler.defer(value, parent, key, (settled) => this.write(settled, paths, node, parent, key));
    }
    if (value instanceof ValueWithPolicy) return this.write(value.value, paths, node.under(value.policy), parent, key);
    if (isObject(value) && this.kinds.of(value).tag === 'serializable') {
      const ofResult = node.policy ? node : this.surroundings;
      return runSerializable(value as unknown as Serializable, node, state, parent, key, (result, here) =>
        this.write(result, paths, ofResult, here, undefined),
      );
    }

    const path = paths.length === 1 ? paths[0] : paths.find((one) => this.mayHave(value, one, node));
    if (path?.length === 0) return this.write(value, AT_ROOT, node, parent, key);
    const name = path?.[0];
    if (name === undefined || !isObject(value)) throw this.noRecords();
    if (paths.some((one) => one.length === 0)) this.rejectIfRecord(value, name);
    const inward = { name, rest: paths.filter((one) => one[0] === name).map((one) => one.slice(1)) };

    if (Array.isArray(value)) return this.writeArray(value, paths, inward, node, new ResponsePath(value, parent, key));
    if (node.policy || this.kinds.of(value).policy) return this.writeUnderPolicy(value, inward, node, parent, key);
    if (!node.json) throw undeclaredObject(parent, key);
    return this.writeWithoutPolicy(value, paths, inward, node, parent, key);
  }

  private writeRecords(value: unknown, node: FieldsetNode, parent: ResponsePath | undefined, key: Key): unknown {
    const { records, state } = this;
    if (node.policy) return writeDeclared(value, records.under(node.policy), state, parent, key);
    if (records.policy) return writeDeclared(value, records, state, parent, key);
    if (node.json) return writeUndeclared(value, records, state, parent, key);
    // The envelope's own policy gives this field no shape, so it may hold only scalars and instances that have a policy.
    const shapeless = FieldsetNode.of(records.audience, records.selection, undefined, false);
    return writeDeclared(value, shapeless, state, parent, key);
  }

  /** An array is either a tuple such as `[rows, count]`, or a list of envelopes. */
  private writeArray(
    items: unknown[],
    paths: Paths,
    { name, rest }: Inward,
    node: FieldsetNode,
    here: ResponsePath,
  ): unknown[] {
    const out: unknown[] = [];
    const isTuple = isTupleAt(items, name);
    const writeOther = node.json ? writeUndeclared : writeDeclared;
    for (const [index, item] of items.entries()) {
      if (!isTuple) addItem(out, this.write(item, paths, node, here, index));
      else if (String(index) === name) addItem(out, this.write(item, rest, node, here, name));
      else addItem(out, writeOther(item, node, this.state, here, String(index)));
    }
    return out;
  }

  private writeUnderPolicy(
    value: Dictionary,
    { name, rest }: Inward,
    node: FieldsetNode,
    parent: ResponsePath | undefined,
    key: Key,
  ): unknown {
    const writeValue: WriteValue = (child, below, state, here, field) =>
      field === name ? this.write(child, rest, below, here, field) : writeDeclared(child, below, state, here, field);
    return writeRecord(value, this.kinds.of(value), node, this.state, parent, key, (data, state, here) => {
      if (!here.plan?.policy.fields.some((field) => field.name === name)) throw this.noRecords();
      return interpret(data, state, here, writeValue);
    });
  }

  private writeWithoutPolicy(
    value: Dictionary,
    paths: Paths,
    inward: Inward,
    node: FieldsetNode,
    parent: ResponsePath | undefined,
    key: Key,
  ): unknown {
    const { state } = this;
    const kind = this.kinds.of(value);
    const writeKeysOf = (data: Dictionary): Dictionary =>
      this.writeKeys(data, inward, new ResponsePath(value, parent, key));
    // class-transformer ignores a `toJSON`.
    if (!hasToJson(value) || (state.response.undeclaredKeys && !kind.orm)) return writeKeysOf(value);

    const json = jsonOf(value, kind, state, key);
    if (!isObject(json)) throw this.noRecords();
    if (this.kinds.of(json).policy) return this.write(json, paths, node, parent, key);
    return unlessCopied(value, json, state, parent, key, () => writeKeysOf(json));
  }

  private writeKeys(data: Dictionary, inward: Inward, here: ResponsePath): Dictionary {
    const { state, surroundings } = this;
    const { undeclaredKeys, engine } = state.response;
    // `at` declares its key, so class-transformer's options hold only for the others.
    const allowed = undeclaredKeys && new Set(undeclaredKeys(data));
    const keys = Object.keys(data).filter((name) => name === inward.name || !allowed || allowed.has(name));
    if (!keys.includes(inward.name)) throw this.noRecords();

    const out: Dictionary = {};
    for (const name of keys) {
      if (name === inward.name) {
        addEntry(out, name, this.write(data[name], inward.rest, surroundings, here, name));
      } else if (!engine.redacts?.(name)) {
        addEntry(out, name, writeUndeclared(data[name], surroundings, state, here, name));
      }
    }
    return out;
  }

  /** Whether a value has something at a path, as far as can be told without running the app's code. */
  private mayHave(value: unknown, [name, ...rest]: readonly string[], node: FieldsetNode): boolean {
    if (name === undefined) return value !== undefined;
    if (!isObject(value)) return false;
    if (Array.isArray(value)) return isTupleAt(value, name);
    const kind = this.kinds.of(value);
    const plan = node.planFor(value, kind.type);
    if (plan) return plan.policy.fields.some((field) => field.name === name);
    if (kind.tag !== 'object' || isThenable(value)) return true;
    if (hasToJson(value)) return name in value || !isRecord(value, kind, this.records);
    return Object.hasOwn(value, name) && this.mayHave(value[name], rest, this.surroundings);
  }

  /** Under `at: ['items', '']`, an order that has `items` must not pass for a page, whose other keys are all sent. */
  private rejectIfRecord(value: Dictionary, name: string): void {
    if (this.kinds.of(value).policy) return;
    const id = idKeysOf(this.records, name).find((one) => one in value);
    if (id === undefined) return;
    throw new PolicyError(
      `The response has both "${id}" and "${name}", so it could be a record or its envelope. Give this route one path in \`at\`.`,
    );
  }

  private noRecords(): PolicyError {
    const paths = this.at.map((path) => `"${path.join('.')}"`).join(' or ');
    return new PolicyError(`The response has nothing at ${paths}. Return the records there, or correct \`at\`.`);
  }
}

/** `[rows, count]` has the path '0'. A list of records must not, or all but its first would go unfiltered. */
function isTupleAt(items: unknown[], name: string): boolean {
  const position = Number(name);
  if (!/^\d+$/.test(name) || position >= items.length) return false;
  return Array.isArray(items[position]) || items.every((item, index) => index === position || !isObject(item));
}

/** The keys by which a record that has a property `name` can be told from an envelope. */
function idKeysOf({ plans }: FieldsetNode, name: string): string[] {
  const keys = ['id', '_id'];
  for (const { policy } of plans) {
    const sources = policy.fields.filter((field) => !isComputed(field)).map(({ source }) => source);
    keys.push(...sources.filter((source) => /^(uuid|guid|ulid|slug)$/i.test(source)));
    // These records do have a property `name`, so the risk is real. A policy's first field is mostly their key.
    if (sources.indexOf(name) > 0) keys.push(...sources.slice(0, 1));
  }
  return keys;
}
