import { PolicyError } from '../../errors.js';
import type { Plan, PlanEntry } from '../../fieldset/index.js';
import { type Field, hasFunction, pathsOf, type RecordPolicy } from '../../policy/index.js';
import type { LoadPlan } from './load-plan.js';
import { checksOf, listsAsId, needCheck } from './needs.js';
import { knownPlansAt } from './plans-at.js';

/** A getter may return a record that it was given, and that record's policy then applies to it. */
export function passOn(given: readonly LoadPlan[], policy: RecordPolicy, { field, below }: PlanEntry): void {
  if (!below.policy) {
    for (const record of given) {
      for (const plan of knownPlansAt(below, record.model)) {
        for (const check of checksOf(plan, plan.entries)) needCheck(record, plan.policy, check);
      }
    }
    return;
  }
  const suits = ({ model }: LoadPlan): boolean =>
    knownPlansAt(below, model).every((plan) => model.suits?.(plan) ?? true);
  for (const record of given) {
    if (suits(record)) record.passedOnAt.push(below);
    else record.whole = true;
  }
  if (given.length > 0 && !given.some(suits)) for (const plan of below.plans) refuseLostRelations(plan, policy, field);
}

/** With no schema, it isn't known which record a getter returns, so the relations that its rules read can't be loaded. */
function refuseLostRelations(plan: Plan, policy: RecordPolicy, field: Field): void {
  // An async getter may load its records itself.
  if (!field.get || field.get.constructor.name === 'AsyncFunction') return;
  const loaded = new Set(field.needs?.flatMap((path) => path.split('.').slice(1)));
  for (const { subject, allow, needs = [] } of checksOf(plan, plan.entries)) {
    for (const path of [...pathsOf(allow), ...(hasFunction(allow) ? needs : [])]) {
      const [first = '', ...rest] = path.split('.');
      const isColumn =
        listsAsId(plan.policy, first) ||
        plan.policy.fields.some((one) => one.source === first && one.needs?.includes(first));
      if (rest.length === 0 || isColumn || loaded.has(first) || field.needs?.includes(path)) continue;
      throw new PolicyError(
        `The rule of ${subject} reads "${path}", and the projection can't tell which record ${policy.name}.${field.name} returns. ` +
          `Pass the projection your model after the fields, or add the whole way to "${path}" to the needs of that field.`,
      );
    }
  }
}
