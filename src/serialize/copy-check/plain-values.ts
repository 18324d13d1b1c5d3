import { FieldsetNode, type Plan } from '../../fieldset/index.js';
import { isComputed } from '../../policy/index.js';
import { EVERYTHING } from '../../selection/index.js';
import { type Dictionary, isObject, remember } from '../../utils.js';
import { planOf } from '../walk/record.js';
import type { WriteState } from '../write-state.js';
import { type Contents, contentsOf, type Fingerprint, normalize, textOf } from './contents.js';

/** The normalized keys on the way to a value. */
type Names = readonly string[];

interface Visitor {
  /** Whether an instance that has a policy gives only the parts that the policy won't filter. */
  readonly stopsAtRecords: boolean;
  /** Whether to run the `toJSON` of an object that stands under these names. */
  mayConvert(names: Names): boolean;
  visit(fingerprint: Fingerprint, names: Names): void;
}

function withName(names: Names, key: string | undefined): Names {
  if (key === undefined) return names;
  const name = normalize(key);
  return names.includes(name) ? names : [...names, name];
}

const freeFormKeys = new WeakMap<Plan, ReadonlySet<string>>();

/** The properties that a plan sends as undeclared data, on every record. */
function freeFormKeysOf({ allow, entries }: Plan): ReadonlySet<string> {
  if (allow !== true) return new Set();
  const sentAsStored = entries.filter(
    ({ field, allow, masks }) => allow === true && masks.length === 0 && !field.transform && !isComputed(field),
  );
  return new Set(sentAsStored.filter(({ below }) => below.json).map(({ field }) => field.source));
}

/** A copy can also sit in a record's free-form field, or be spread over a class that sends its own keys. */
function unfilteredParts(record: Dictionary, undeclared: FieldsetNode, state: WriteState): Contents {
  const { kinds } = state.response;
  const { plan } = planOf(record, kinds.of(record), undeclared, state);
  const keys = remember(freeFormKeys, plan, () => freeFormKeysOf(plan));
  return keys.size === 0 ? [] : contentsOf(record, kinds).filter(([key]) => key !== undefined && keys.has(key));
}

/** Visits each scalar, and each instance with a policy, that would be sent of a value. */
export function forEachValue(root: unknown, state: WriteState, visitor: Visitor): void {
  const { audience, kinds, engine } = state.response;
  const undeclared = FieldsetNode.of(audience, EVERYTHING, undefined);
  const reached = new Map<Dictionary, Names>();
  const isInstance = (value: unknown): value is object => isObject(value) && kinds.of(value).policy !== undefined;
  const isFiltered = (value: unknown): boolean => visitor.stopsAtRecords && isInstance(value);

  function reach(value: unknown, names: Names): void {
    if (isObject(value) && reached.has(value)) return;
    if (isInstance(value)) visitor.visit(value, names);
    const text = isFiltered(value) ? undefined : textOf(value, () => visitor.mayConvert(names));
    if (text !== undefined) visitor.visit(text, names);
    else if (isObject(value)) reached.set(value, names);
  }

  reach(root, []);
  for (const [value, names] of reached) {
    const contents = isFiltered(value) ? unfilteredParts(value, undeclared, state) : contentsOf(value, kinds);
    for (const [key, child] of contents) {
      if (key === undefined || !engine.redacts?.(key)) reach(child, withName(names, key));
    }
  }
}
