import type { PlanEntry, Plan } from '../../fieldset/index.js';
import { andThen, type Awaitable, type Dictionary, isObject, isThenable } from '../../utils.js';
import { storedIdsOf } from '../../records/index.js';
import { type Field, isComputed, type Mask } from '../../policy/index.js';
import { countVisible } from './count.js';
import { writeDeclared } from './declared.js';
import { originalOf } from './dto.js';
import { LEFT_OUT } from './output.js';
import { grants } from '../rules/record-checker.js';
import type { WriteState } from '../write-state.js';
import type { ResponsePath } from './response-path.js';

export { grants };

/** What a field gives for one record: its value, nothing, or a mask. */
export type FieldVerdict = boolean | Mask;

export function verdictOf(
  entry: PlanEntry,
  record: Dictionary,
  plan: Plan,
  state: WriteState,
): Awaitable<FieldVerdict> {
  const granted = grants(entry.allow, record, plan, state, entry);
  return entry.masks.length === 0 ? granted : maskedVerdict(granted, entry, record, plan, state);
}

function maskedVerdict(
  granted: Awaitable<boolean>,
  entry: PlanEntry,
  record: Dictionary,
  plan: Plan,
  state: WriteState,
): Awaitable<FieldVerdict> {
  const from = (index: number, verdict: true | Mask): Awaitable<FieldVerdict> => {
    const mask = entry.masks[index];
    if (!mask) return verdict;
    return andThen(grants(mask.allow, record, plan, state, entry), (passes) =>
      from(index + 1, passes ? verdict : stricter(verdict, mask)),
    );
  };
  return andThen(granted, (passes) => passes && from(0, true));
}

/** A function may show a part of the value that the other policy would not, where a constant shows none. */
function stricter(first: true | Mask, second: Mask): Mask {
  if (first === true || first.otherwise === second.otherwise) return second;
  return [first, second].find(({ otherwise }) => typeof otherwise !== 'function') ?? { allow: false, otherwise: null };
}

/** Reading it starts with a plain property access, which generated code can do by itself. */
export function isStored(field: Field): boolean {
  return !isComputed(field) && !field.transform && !(field.source in Object.prototype);
}

/** Puts back the id or ids that a property held before a projection loaded their records. */
export function withIds(
  value: unknown,
  field: Field,
  record: Dictionary,
  { policy }: Plan,
  state: WriteState,
): unknown {
  const property = state.response.findings.queries?.idPropertyOf(policy, field.name);
  if (property === undefined) return value;
  const idOf = (one: unknown): unknown => (isObject(one) && property in one ? one[property] : one);
  return storedIdsOf(record, field.source) ?? (Array.isArray(value) ? Array.from(value, idOf) : idOf(value));
}

/** Goes on from a property's value: a plain row may lack a getter, and class-transformer calls methods. */
export function finishRead(stored: unknown, field: Field, record: Dictionary, plan: Plan, state: WriteState): unknown {
  const { policy } = plan;
  const { source, transform } = field;
  let value = withIds(stored, field, record, plan, state);
  if (value === undefined && !(source in record)) value = state.asInstance(record, policy)[source];
  if (transform) value = transform(value, state.asInstance(record, policy));
  return typeof value === 'function' && field.callsMethod ? value.call(state.asInstance(record, policy)) : value;
}

/** The value of a field that has no `batch`, or its mask. */
export function readField(
  entry: PlanEntry,
  verdict: true | Mask,
  record: Dictionary,
  plan: Plan,
  state: WriteState,
): unknown {
  const { field } = entry;
  const compute = verdict === true ? field.get : verdict.otherwise;
  if (typeof compute === 'function') {
    const source = verdict !== true && verdict.ofOriginal ? originalOf(record) : record;
    const instance = state.recordFor(compute, source, plan.policy);
    const value = (compute as NonNullable<Field['get']>)(instance, state.contextOf(entry));
    return value === instance ? source : value;
  }
  if (verdict !== true) return compute;
  if (entry.counted) return countVisible(entry.counted, record, plan, state);
  // `constructor` and `__proto__` are names like any other: what every object inherits is no value.
  const isInherited = field.source in Object.prototype && !Object.hasOwn(record, field.source);
  return finishRead(isInherited ? undefined : record[field.source], field, record, plan, state);
}

/** Writes a field as its verdict says, once that has come. */
export function writeVerdict(
  verdict: Awaitable<FieldVerdict>,
  entry: PlanEntry,
  record: Dictionary,
  state: WriteState,
  here: ResponsePath,
  write = writeDeclared,
): unknown {
  if (verdict === false) return LEFT_OUT;
  const { field, below } = entry;
  const plan = here.plan as Plan;
  if (isThenable(verdict)) {
    return state.scheduler.defer(verdict, here, field.name, (late) =>
      writeVerdict(late as FieldVerdict, entry, record, state, here, write),
    );
  }
  if (field.batch && verdict === true) {
    const next = (value: unknown): unknown => write(value, below, state, here, field.name);
    return state.scheduler.batches.add(state.asInstance(record, plan.policy), entry, here, next);
  }
  let value;
  try {
    value = readField(entry, verdict, record, plan, state);
    return write(value, below, state, here, field.name);
  } catch (error) {
    throw state.failed(error, here, field.name, value);
  }
}

/** A field is read only after its rules have granted it. */
export function writeField(
  entry: PlanEntry,
  record: Dictionary,
  state: WriteState,
  here: ResponsePath,
  write = writeDeclared,
): unknown {
  let verdict;
  try {
    verdict = (entry.allow === true && entry.masks.length === 0) || verdictOf(entry, record, here.plan as Plan, state);
  } catch (error) {
    throw state.failed(error, here, entry.field.name);
  }
  return writeVerdict(verdict, entry, record, state, here, write);
}
