import type { Entry, Fieldset, Plan } from '../fieldset/index.js';
import { andThen, type Awaitable, type Dictionary, isObject, isThenable } from '../language.js';
import { isComputed, type Typed } from '../policy/index.js';
import { isRecord } from './declared.js';
import { readField } from './field.js';
import { unwrapOrm } from './orms.js';
import { planOf } from './record.js';
import { loadState } from './rules/loading.js';
import { grants } from './rules/record-checker.js';
import type { Run } from './run.js';

/** Undefined where the number can't be known. */
type Count = Awaitable<number | undefined>;

function sum(counts: readonly (number | undefined)[]): number | undefined {
  return counts.includes(undefined) ? undefined : (counts as number[]).reduce((total, count) => total + count, 0);
}

function countItems(items: Iterable<unknown>, fieldset: Fieldset, run: Run): Count {
  const counts = Array.from(items, (item) => {
    const count = countIn(item, fieldset, run);
    // A later item may throw, and then nothing waits for this one.
    if (isThenable(count)) run.abandon(count);
    return count;
  });
  return counts.some(isThenable) ? Promise.all(counts.map(async (one) => one)).then(sum) : sum(counts as number[]);
}

/** An id that stands for a record can be counted only where no rule could hide that record. */
function countReference({ plans }: Fieldset): Count {
  return plans.every(({ allow }) => allow === true) ? 1 : undefined;
}

function countIn(value: unknown, fieldset: Fieldset, run: Run): Count {
  if (value === undefined) return undefined;
  if (value === null) return 0;
  if (!isObject(value)) return countReference(fieldset);
  if (isThenable(value)) return andThen(value, (late) => countIn(late, fieldset, run));
  if (Array.isArray(value)) return countItems(value, fieldset, run);

  const kind = run.job.kinds.of(value);
  if (kind.tag === 'set' || kind.tag === 'map') {
    return countItems((value as unknown as Set<unknown>).values(), fieldset, run);
  }
  if (kind.tag === 'wrapper') return countIn(unwrapOrm(value), fieldset, run);
  if (kind.tag === 'typed') {
    const typed = value as unknown as Typed;
    return countIn(typed.value, fieldset.under(typed.policy), run);
  }
  if (!kind.list && !(fieldset.policy && isRecord(value, kind, fieldset))) return countReference(fieldset);

  const { plan, data } = planOf(value, kind, fieldset, run);
  if (plan.personal) run.job.findings.personal = true;
  return andThen(grants(plan.allow, data, plan, run), Number);
}

/** The value of a `count` field: how many records of the `counted` field the viewer may see. */
export function countVisible(counted: Entry, record: Dictionary, plan: Plan, run: Run): Count {
  const { field, below } = counted;
  const { job } = run;
  if (below.plans.some(({ personal }) => personal)) job.findings.personal = true;

  const value = readField(counted, true, record, plan, run);
  const isWhole = isComputed(field) || loadState(record, field.source, value, field.source, plan.list, job) === 'whole';
  return andThen(isWhole ? countIn(value, below, run) : undefined, (count) => {
    if (count === undefined) {
      job.warn(`The count of ${plan.list.name}.${field.name} is left out, because that list was not loaded whole.`);
    }
    return count;
  });
}
