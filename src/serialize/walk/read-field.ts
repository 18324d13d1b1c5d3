// Gets a field's value out of a record. Whoever calls this has already asked the field's rules.
import type { Plan, PlanEntry } from '../../fieldset/index.js';
import { type Field, isComputed, type Mask } from '../../policy/index.js';
import { storedIdsOf } from '../../records/index.js';
import { type Dictionary, isObject } from '../../utils.js';
import type { WriteState } from '../write-state.js';
import { countVisible } from './count.js';
import { handlersValueOf, originalOf } from './dto.js';

/** The value of a field that has no `batch`, or of its mask. */
export function readField(
  entry: PlanEntry,
  verdict: true | Mask,
  record: Dictionary,
  plan: Plan,
  state: WriteState,
): unknown {
  const { field, counted } = entry;
  const compute = verdict === true ? field.get : verdict.otherwise;
  if (typeof compute === 'function') {
    const source = verdict !== true && verdict.ofOriginal ? originalOf(record) : record;
    const instance = state.recordFor(compute, source, plan.policy);
    const value = (compute as NonNullable<Field['get']>)(instance, state.contextOf(entry));
    // A function that returns its argument means the record, not the proxy that it may have been given.
    return value === instance ? source : value;
  }
  if (verdict !== true) return verdict.otherwise;
  if (counted) {
    const inDatabase = state.response.findings.queries?.found.count(handlersValueOf(record), plan.policy, counted);
    return inDatabase ?? countVisible(counted, readField(counted, true, record, plan, state), record, plan, state);
  }

  // A field may be called `constructor` or `__proto__`, and must not send what every object inherits under that name.
  const isInherited = field.source in Object.prototype && !Object.hasOwn(record, field.source);
  return finishRead(isInherited ? undefined : record[field.source], field, record, plan, state);
}

/** Whether reading the field starts with a plain property access, which generated code can do by itself. */
export function isStored(field: Field): boolean {
  return !isComputed(field) && !field.transform && !(field.source in Object.prototype);
}

/** Turns a property's value into the field's value. */
export function finishRead(stored: unknown, field: Field, record: Dictionary, plan: Plan, state: WriteState): unknown {
  const { policy } = plan;
  const { source, transform } = field;
  let value = asSent(stored, field, record, plan, state);
  // A plain row lacks the getters of its policy's class.
  if (value === undefined && !(source in record)) value = state.asInstance(record, policy)[source];
  if (transform) value = transform(value, state.asInstance(record, policy));
  return typeof value === 'function' && field.callsMethod ? value.call(state.asInstance(record, policy)) : value;
}

/**
 * Cuts a loaded value back to what the field sends. For the sake of a rule or a getter, a query may have loaded related
 * records where the field sends their ids, or a whole list where it sends a sorted part.
 */
export function asSent(value: unknown, field: Field, record: Dictionary, { policy }: Plan, state: WriteState): unknown {
  const { queries } = state.response.findings;
  if (queries === undefined) return value;
  const property = queries.idPropertyOf(policy, field.name);
  if (property === undefined) return queries.found.sentPartOf(value, field.name);
  const idOf = (one: unknown): unknown => (isObject(one) && property in one ? one[property] : one);
  return storedIdsOf(record, field.source) ?? (Array.isArray(value) ? Array.from(value, idOf) : idOf(value));
}
