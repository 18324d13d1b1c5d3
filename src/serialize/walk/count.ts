import type { FieldsetNode, Plan, PlanEntry } from '../../fieldset/index.js';
import { isComputed, type ValueWithPolicy } from '../../policy/index.js';
import { unwrapOrm } from '../../records/index.js';
import { andThen, type Awaitable, type Dictionary, isObject, isThenable } from '../../utils.js';
import { loadState } from '../rules/loading.js';
import { grants } from '../rules/record-checker.js';
import type { WriteState } from '../write-state.js';
import { isRecord } from './is-record.js';
import { planOf } from './record.js';

/** Undefined where the number can't be known. */
type Count = Awaitable<number | undefined>;

function sum(counts: readonly (number | undefined)[]): number | undefined {
  return counts.includes(undefined) ? undefined : (counts as number[]).reduce((total, count) => total + count, 0);
}

function countItems(items: Iterable<unknown>, node: FieldsetNode, state: WriteState): Count {
  const counts = Array.from(items, (item) => {
    const count = countIn(item, node, state);
    // A later item may throw, and then nothing waits for this one.
    if (isThenable(count)) state.abandon(count);
    return count;
  });
  return counts.some(isThenable) ? Promise.all(counts.map(async (one) => one)).then(sum) : sum(counts as number[]);
}

/** An id that stands for a record can be counted only where no rule could hide that record. */
function countReference({ plans }: FieldsetNode): Count {
  return plans.every(({ allow }) => allow === true) ? 1 : undefined;
}

function countIn(value: unknown, node: FieldsetNode, state: WriteState): Count {
  if (value === undefined) return undefined;
  if (value === null) return 0;
  if (!isObject(value)) return countReference(node);
  if (isThenable(value)) return andThen(value, (late) => countIn(late, node, state));
  if (Array.isArray(value)) return countItems(value, node, state);

  const kind = state.response.kinds.of(value);
  if (kind.tag === 'set' || kind.tag === 'map') {
    return countItems((value as unknown as Set<unknown>).values(), node, state);
  }
  if (kind.tag === 'wrapper') return countIn(unwrapOrm(value), node, state);
  if (kind.tag === 'valueWithPolicy') {
    const typed = value as unknown as ValueWithPolicy;
    return countIn(typed.value, node.under(typed.policy), state);
  }
  if (!kind.policy && !(node.policy && isRecord(value, kind, node))) return countReference(node);

  const { plan, data } = planOf(value, kind, node, state);
  if (plan.personal) state.response.findings.personal = true;
  return andThen(grants(plan.allow, data, plan, state), Number);
}

/** The value of a `count` field: how many records in `value`, that of the `counted` field, the viewer may see. */
export function countVisible(
  counted: PlanEntry,
  value: unknown,
  record: Dictionary,
  plan: Plan,
  state: WriteState,
): Count {
  const { field, below } = counted;
  const { response } = state;
  if (below.plans.some(({ personal }) => personal)) response.findings.personal = true;

  const isWhole =
    isComputed(field) || loadState(record, field.source, value, field.source, plan.policy, response) === 'whole';
  return andThen(isWhole ? countIn(value, below, state) : undefined, (count) => {
    if (count === undefined) {
      response.warn(
        `The count of ${plan.policy.name}.${field.name} is left out, because that list was not loaded whole.`,
      );
    }
    return count;
  });
}
