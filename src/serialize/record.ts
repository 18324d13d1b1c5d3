import type { Fieldset, Plan } from '../fieldset/index.js';
import type { Dictionary } from '../language.js';
import { WEIGHT } from './budget.js';
import { planOfDto } from './dto.js';
import { grants } from './field.js';
import type { Kind } from './kinds.js';
import { standIn } from './orms.js';
import { LEFT_OUT } from './output.js';
import type { Run } from './run.js';
import { isHeldAsData, isInside, type Key, recordGoesRound, Trail } from './trail.js';
import type { interpret } from './writers/index.js';

const LEVELS_PER_STACK = 200;

/** Something met again inside itself is left out, unless the client named that very path. */
export function endsCycle(value: object, fieldset: Fieldset, run: Run, up: Trail | undefined): boolean {
  if (up?.round) run.budget.countValues(Math.floor(up.depth / WEIGHT.levelsPerValue));
  return !fieldset.selection.named && isInside(value, up);
}

/** The plan that a record gets, and the object to read its fields from. */
export function planOf(record: Dictionary, kind: Kind, fieldset: Fieldset, run: Run): { plan: Plan; data: Dictionary } {
  const ofDto = fieldset.audience.classes.foreign.makesDtos && planOfDto(record, kind, fieldset, run.job.kinds);
  if (ofDto) return { plan: ofDto, data: record };
  // A document's own keys are its ORM's internals, so a class that sends own keys is shown its data instead.
  const readsKeys = kind.orm && (fieldset.policy ? fieldset.plans.some(({ list }) => list.open) : kind.list?.open);
  const data = readsKeys ? standIn(record, run.job.kinds) : record;
  return { plan: fieldset.planFor(data, kind.type) as Plan, data };
}

/** A tree that is already in memory can't multiply, so it is counted like a flat list. */
function goesRound(record: Dictionary, plan: Plan, run: Run, up: Trail | undefined, key: Key): boolean {
  if (!recordGoesRound(plan, up)) return false;
  return up?.round === true || !isHeldAsData(record, up, key) || !run.budget.isFirstVisit(record);
}

/** A hidden record is left out of a collection, and is null anywhere else. */
function hide(run: Run, { up, key }: Trail): unknown {
  let [at, name] = [up, key];
  for (; at && name === undefined; at = at.up) name = at.key;
  if (name === undefined) return run.options.ifHidden ?? null;
  return typeof name === 'number' || (at && run.job.kinds.of(at.value).tag === 'map') ? LEFT_OUT : null;
}

/**
 * Writes a record under the declared policy, its class's, or both.
 *
 * @param write takes the writer's place, for an envelope
 */
export function writeRecord(
  record: Dictionary,
  kind: Kind,
  fieldset: Fieldset,
  run: Run,
  up: Trail | undefined,
  key: Key,
  write?: typeof interpret,
): unknown {
  if (endsCycle(record, fieldset, run, up)) return LEFT_OUT;
  const { plan, data } = planOf(record, kind, fieldset, run);
  const here = new Trail(record, up, key, plan, goesRound(record, plan, run, up, key));
  if (plan.personal) run.job.findings.personal = true;
  return run.isBacklogged && !here.round
    ? waitForRoom(data, run, here, write)
    : writeIfAdmitted(data, run, here, write);
}

/** The record counts while it waits, so that the waiting ones can't outgrow the limit. */
const waitForRoom: typeof admit = (data, run, here, write) => {
  run.budget.countRecords(1);
  return run.scheduler.postpone(here, () => {
    run.budget.countRecords(-1);
    return writeIfAdmitted(data, run, here, write);
  });
};

function writeIfAdmitted(data: Dictionary, run: Run, here: Trail, write?: typeof interpret): unknown {
  const outcome = admit(data, run, here, write);
  if (outcome !== ADMITTED) return outcome;
  // Records take many frames each, so the stack is let go of every so often. They can be a few levels apart.
  if (here.depth < LEVELS_PER_STACK || here.depth % LEVELS_PER_STACK > 8) return writeAdmitted(data, run, here, write);
  return postpone(data, run, here, write);
}

const postpone: typeof admit = (data, run, here, write) =>
  run.scheduler.postpone(here, () => writeAdmitted(data, run, here, write));

export const ADMITTED = Symbol('admitted');

/** Asks a policy's own rule. Unless that grants at once, it gives what to send in the record's place. */
export function admit(data: Dictionary, run: Run, here: Trail, write?: typeof interpret): unknown {
  const plan = here.plan as Plan;
  let granted;
  try {
    granted = grants(plan.allow, data, plan, run);
  } catch (error) {
    throw run.failed(error, here, undefined);
  }
  if (typeof granted === 'boolean') return granted ? ADMITTED : hide(run, here);
  return run.scheduler.defer(granted, here, undefined, (late) =>
    late ? writeAdmitted(data, run, here, write) : hide(run, here),
  );
}

function writeAdmitted(data: Dictionary, run: Run, here: Trail, write?: typeof interpret): Dictionary {
  run.budget.countRecords(1);
  const out = write ? write(data, run, here) : run.job.engine.writers.record(data, run, here);
  if (here.round) run.budget.countContainer((here.plan as Plan).entries.length, out);
  return out;
}
