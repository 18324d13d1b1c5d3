// Tells whether a path of a record was loaded, from what the record and the request's projections know.
import { type Dictionary, isObject, isThenable } from '../../utils.js';
import { isPartial, isPartlySelected, loadStateOf, unwrapOrm } from '../../records/index.js';
import {
  type RecordPolicy,
  anyTruth,
  isObjectId,
  type PathStep,
  stepIn,
  stepsOf,
  Unloaded,
  type UnloadedCause,
} from '../../policy/index.js';
import type { ResponseContext } from '../response-context.js';

/** `unset` is a path that Mongoose loaded, and that the document doesn't have. */
export type LoadState = UnloadedCause | 'unset' | 'whole';

/** How much of one property is there. `path` leads to it from the policy's record. */
export function loadState(
  record: Dictionary,
  name: string,
  value: unknown,
  path: string,
  policy: RecordPolicy,
  { findings: { queries } }: ResponseContext,
): LoadState {
  if (isPartial(record, name, value)) return 'narrowed';
  const ofDocument = loadStateOf(record, name, value);
  if (ofDocument) return ofDocument;
  if (value === undefined) return queries?.isExpected(policy, path) ? 'unselected' : 'absent';
  if (!queries?.isNarrowed(policy, path) && !queries?.found.mayBePartial(record, policy, path)) return 'whole';
  // A condition can only take a single record away altogether.
  const mayLackRecords = value === null || isThenable(value) || (isObject(value) && Symbol.iterator in value);
  return mayLackRecords ? 'narrowed' : 'whole';
}

/** Looks for a path that a function says it needs, and that wasn't loaded. It runs no getter and starts no query. */
export class NeedsChecker {
  constructor(
    private readonly policy: RecordPolicy,
    private readonly response: ResponseContext,
    /** The path from the policy's record to the function's, with a dot at its end. */
    private readonly prefix: string,
  ) {}

  unloadedAt(record: Dictionary, path: string): Unloaded | false {
    return this.inProperty(record, stepIn(record, stepsOf(path)));
  }

  private inProperty(record: Dictionary, step: PathStep): Unloaded | false {
    if (this.isComputed(record, step.name)) return false;
    const path = this.prefix + step.path;
    const stored = record[step.name];
    const value = isObject(stored) && this.response.kinds.of(stored).tag === 'wrapper' ? unwrapOrm(stored) : stored;
    const state = loadState(record, step.name, value, path, this.policy, this.response);
    if (state === 'unset') return false;
    if (state !== 'whole') return new Unloaded(path, state);
    if (step.next) return this.inValue(value, path, step.next);
    return isPartlySelected(record, step.name) && new Unloaded(path, 'narrowed');
  }

  private inValue(value: unknown, path: string, next: PathStep): Unloaded | false {
    if (value === null || isThenable(value)) return false;
    if (Array.isArray(value) || value instanceof Set) {
      return anyTruth(Array.from(value, (item) => this.inValue(item, path, next))) as Unloaded | false;
    }
    if (!isObject(value) || isObjectId(value)) return new Unloaded(path, 'absent');
    if (value instanceof Map) return next.next ? this.inValue(value.get(next.name) ?? null, path, next.next) : false;
    return this.inProperty(value, stepIn(value, next));
  }

  /** The accessors of an ORM's documents only give what was loaded. Any other may do work, as a lazy relation does. */
  private isComputed(record: Dictionary, name: string): boolean {
    const own = Object.getOwnPropertyDescriptor(record, name);
    const { orm, type } = this.response.kinds.of(record);
    if (orm) return false;
    if (own) return own.get !== undefined;
    const classes = [...(type ? [type] : []), ...(this.prefix === '' ? this.policy.classes : [])];
    return classes.some((one) => name in one.prototype);
  }
}
