import type { FieldsetNode, Plan } from '../../fieldset/index.js';
import type { Dictionary } from '../../utils.js';
import { WEIGHT } from '../limits/budget.js';
import { planOfDto } from './dto.js';
import { grants } from './field.js';
import { type ObjectKind, standIn } from '../../records/index.js';
import { LEFT_OUT } from './output.js';
import type { WriteState } from '../write-state.js';
import { isHeldAsData, isInside, type Key, isRecordInCycle, ResponsePath } from './response-path.js';
import type { interpret } from '../codegen/index.js';

const LEVELS_PER_STACK = 200;

/** Something met again inside itself is left out, unless the client named that very path. */
export function endsCycle(
  value: object,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
): boolean {
  if (parent?.inCycle) state.budget.countValues(Math.floor(parent.depth / WEIGHT.levelsPerValue));
  return !node.selection.named && isInside(value, parent);
}

/** The plan that a record gets, and the object to read its fields from. */
export function planOf(
  record: Dictionary,
  kind: ObjectKind,
  node: FieldsetNode,
  state: WriteState,
): { plan: Plan; data: Dictionary } {
  const ofDto = node.audience.policies.transformer.makesDtos && planOfDto(record, kind, node, state.response.kinds);
  if (ofDto) return { plan: ofDto, data: record };
  // A document's own keys are its ORM's internals, so a class that sends own keys is shown its data instead.
  const readsKeys = kind.orm && (node.policy ? node.plans.some(({ policy }) => policy.open) : kind.policy?.open);
  const data = readsKeys ? standIn(record, state.response.kinds) : record;
  return { plan: node.planFor(data, kind.type) as Plan, data };
}

/** A tree that is already in memory can't multiply, so it is counted like a flat list. */
function isInCycle(
  record: Dictionary,
  plan: Plan,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
): boolean {
  if (!isRecordInCycle(plan, parent)) return false;
  return parent?.inCycle === true || !isHeldAsData(record, parent, key) || !state.budget.isFirstVisit(record);
}

/** A hidden record is left out of a collection, and is null anywhere else. */
function hide(state: WriteState, { parent, key }: ResponsePath): unknown {
  let [at, name] = [parent, key];
  for (; at && name === undefined; at = at.parent) name = at.key;
  if (name === undefined) return state.options.ifHidden ?? null;
  return typeof name === 'number' || (at && state.response.kinds.of(at.value).tag === 'map') ? LEFT_OUT : null;
}

/**
 * Writes a record under the declared policy, its class's, or both.
 *
 * @param write takes the writer's place, for an envelope
 */
export function writeRecord(
  record: Dictionary,
  kind: ObjectKind,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
  write?: typeof interpret,
): unknown {
  if (endsCycle(record, node, state, parent)) return LEFT_OUT;
  const { plan, data } = planOf(record, kind, node, state);
  const here = new ResponsePath(record, parent, key, plan, isInCycle(record, plan, state, parent, key));
  if (plan.personal) state.response.findings.personal = true;
  return state.isBacklogged && !here.inCycle
    ? waitForRoom(data, state, here, write)
    : writeIfAdmitted(data, state, here, write);
}

/** The record counts while it waits, so that the waiting ones can't outgrow the limit. */
const waitForRoom: typeof admit = (data, state, here, write) => {
  state.budget.countRecords(1);
  return state.scheduler.postpone(here, () => {
    state.budget.countRecords(-1);
    return writeIfAdmitted(data, state, here, write);
  });
};

function writeIfAdmitted(data: Dictionary, state: WriteState, here: ResponsePath, write?: typeof interpret): unknown {
  const outcome = admit(data, state, here, write);
  if (outcome !== ADMITTED) return outcome;
  // Records take many frames each, so the stack is let go of every so often. They can be a few levels apart.
  if (here.depth < LEVELS_PER_STACK || here.depth % LEVELS_PER_STACK > 8)
    return writeAdmitted(data, state, here, write);
  return postpone(data, state, here, write);
}

const postpone: typeof admit = (data, state, here, write) =>
  state.scheduler.postpone(here, () => writeAdmitted(data, state, here, write));

export const ADMITTED = Symbol('admitted');

/** Asks a policy's own rule. Unless that grants at once, it gives what to send in the record's place. */
export function admit(data: Dictionary, state: WriteState, here: ResponsePath, write?: typeof interpret): unknown {
  const plan = here.plan as Plan;
  let granted;
  try {
    granted = grants(plan.allow, data, plan, state);
  } catch (error) {
    throw state.failed(error, here, undefined);
  }
  if (typeof granted === 'boolean') return granted ? ADMITTED : hide(state, here);
  return state.scheduler.defer(granted, here, undefined, (late) =>
    late ? writeAdmitted(data, state, here, write) : hide(state, here),
  );
}

function writeAdmitted(data: Dictionary, state: WriteState, here: ResponsePath, write?: typeof interpret): Dictionary {
  state.budget.countRecords(1);
  const out = write ? write(data, state, here) : state.response.engine.writers.record(data, state, here);
  if (here.inCycle) state.budget.countContainer((here.plan as Plan).entries.length, out);
  return out;
}
