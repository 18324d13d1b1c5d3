import { PolicyError } from '../../errors.js';
import type { FieldsetNode, Plan } from '../../fieldset/index.js';
import { type ObjectKind, withDataAsOwnKeys } from '../../records/index.js';
import type { Dictionary } from '../../utils.js';
import { grants } from '../rules/record-checker.js';
import type { WriteState } from '../write-state.js';
import { endsCycle, isRecordInCycle } from './cycles.js';
import { planOfDto } from './dto.js';
import { LEFT_OUT } from './output.js';
import { type Key, ResponsePath } from './response-path.js';
import type { WriteFields } from './types.js';

/** Each level takes many stack frames, so after this many the scheduler continues the walk on an empty stack. */
const LEVELS_PER_STACK = 200;
/** Only a record can start a new stack. Arrays and Maps are levels too, so one may come this many levels late. */
const LEVELS_BETWEEN_RECORDS = 8;

export const ADMITTED = Symbol('admitted');

/**
 * Writes a record under the declared policy, its class's, or both.
 *
 * @param write an envelope's own way to write the fields
 */
export function writeRecord(
  record: Dictionary,
  kind: ObjectKind,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
  write?: WriteFields,
): unknown {
  if (endsCycle(record, node, state, parent)) return LEFT_OUT;
  const { plan, data } = planOf(record, kind, node, state);
  const here = new ResponsePath(record, parent, key, plan, isRecordInCycle(record, plan, state, parent, key));
  if (plan.personal) state.response.findings.personal = true;
  return state.isBacklogged && !here.inCycle
    ? writeWhenThereIsRoom(data, state, here, write)
    : writeIfAdmitted(data, state, here, write);
}

/** The plan that a record gets, and the object to read its fields from. */
export function planOf(
  record: Dictionary,
  kind: ObjectKind,
  node: FieldsetNode,
  state: WriteState,
): { plan: Plan; data: Dictionary } {
  if (node.audience.policies.transformer.makesDtos) {
    const plan = planOfDto(record, kind, node, state.response.kinds);
    if (plan) return { plan, data: record };
  }
  // A document's own keys are its ORM's internals, which a policy that sends own keys must not see.
  const data = kind.orm && sendsOwnKeys(kind, node) ? withDataAsOwnKeys(record, state.response.kinds) : record;
  return { plan: node.planFor(data, kind.type) as Plan, data };
}

function sendsOwnKeys(kind: ObjectKind, node: FieldsetNode): boolean {
  return node.policy ? node.plans.some(({ policy }) => policy.open) : kind.policy?.open !== undefined;
}

// This and `writeOnEmptyStack` are functions of their own, since a closure in the caller would cost every record memory.
function writeWhenThereIsRoom(data: Dictionary, state: WriteState, here: ResponsePath, write?: WriteFields): unknown {
  return state.scheduler.waitForRoom(here.value, () => writeIfAdmitted(data, state, here, write));
}

function writeIfAdmitted(data: Dictionary, state: WriteState, here: ResponsePath, write?: WriteFields): unknown {
  const outcome = admit(data, state, here, write);
  if (outcome !== ADMITTED) return outcome;
  const isStackDeep = here.depth >= LEVELS_PER_STACK && here.depth % LEVELS_PER_STACK <= LEVELS_BETWEEN_RECORDS;
  return isStackDeep ? writeOnEmptyStack(data, state, here, write) : writeAdmitted(data, state, here, write);
}

function writeOnEmptyStack(data: Dictionary, state: WriteState, here: ResponsePath, write?: WriteFields): unknown {
  return state.scheduler.postpone(here.value, () => writeAdmitted(data, state, here, write));
}

/**
 * Asks the rule that hides whole records. It gives `ADMITTED` if the rule grants at once, and the caller then writes the
 * record. Otherwise it gives what to send: what stands for a hidden record, or a placeholder while the rule is pending.
 */
export function admit(data: Dictionary, state: WriteState, here: ResponsePath, write?: WriteFields): unknown {
  const plan = here.plan as Plan;
  let granted;
  try {
    granted = grants(plan.allow, data, plan, state);
  } catch (error) {
    throw state.failed(error, here, undefined);
  }
  if (typeof granted === 'boolean') return granted ? ADMITTED : hide(state, here);
  return state.scheduler.defer(granted, here, undefined, (isGranted) =>
    isGranted ? writeAdmitted(data, state, here, write) : hide(state, here),
  );
}

function writeAdmitted(data: Dictionary, state: WriteState, here: ResponsePath, write?: WriteFields): Dictionary {
  state.budget.countRecords(1);
  const out = write ? write(data, state, here) : state.response.engine.writers.record(data, state, here);
  if (here.inCycle) state.budget.countContainer((here.plan as Plan).entries.length, out);
  return out;
}

/** A hidden record is left out of a collection, and is null anywhere else. */
export function hide(state: WriteState, here: ResponsePath): unknown {
  const { policy } = here.plan as Plan;
  if (state.response.findings.queries?.found.isPageItem(here.value, policy)) {
    throw new PolicyError(
      `findPage() counted a record that the policy "${policy.name}" then hid, so the total would be wrong. ` +
        'Look for a hook, a getter or a handler that changes what its rule reads.',
    );
  }
  // The result of a serializer service has no key of its own, and goes by that of the service.
  let { parent, key } = here;
  for (; parent && key === undefined; parent = parent.parent) key = parent.key;
  if (key === undefined) return state.options.ifHidden ?? null;

  const isInCollection = typeof key === 'number' || (parent && state.response.kinds.of(parent.value).tag === 'map');
  return isInCollection ? LEFT_OUT : null;
}
