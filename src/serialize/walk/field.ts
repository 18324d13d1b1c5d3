import type { Plan, PlanEntry } from '../../fieldset/index.js';
import { type Awaitable, type Dictionary, isThenable } from '../../utils.js';
import type { WriteState } from '../write-state.js';
import { writeDeclared } from './declared.js';
import { LEFT_OUT } from './output.js';
import { readField } from './read-field.js';
import type { ResponsePath } from './response-path.js';
import type { WriteValue } from './types.js';
import { type FieldVerdict, verdictOf } from './verdict.js';

/** Writes one field of a record. Its value is read only after its rules have granted it. */
export function writeField(
  entry: PlanEntry,
  record: Dictionary,
  state: WriteState,
  here: ResponsePath,
  write: WriteValue = writeDeclared,
): unknown {
  const hasNoRules = entry.allow === true && entry.masks.length === 0;
  let verdict;
  try {
    verdict = hasNoRules || verdictOf(entry, record, here.plan as Plan, state);
  } catch (error) {
    throw state.failed(error, here, entry.field.name);
  }
  return writeVerdict(verdict, entry, record, state, here, write);
}

/** Writes a field as its verdict says. If the verdict is a promise, that happens once it has settled. */
export function writeVerdict(
  verdict: Awaitable<FieldVerdict>,
  entry: PlanEntry,
  record: Dictionary,
  state: WriteState,
  here: ResponsePath,
  write: WriteValue = writeDeclared,
): unknown {
  if (verdict === false) return LEFT_OUT;
  const { field, below } = entry;
  const plan = here.plan as Plan;
  if (isThenable(verdict)) {
    return state.scheduler.defer(verdict, here, field.name, (settled) =>
      writeVerdict(settled as FieldVerdict, entry, record, state, here, write),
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
