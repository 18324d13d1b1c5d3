import { PolicyError } from '../../errors.js';
import type { Entry, Plan } from '../../fieldset/index.js';
import { type AllowList, type Field, hasFunction, pathsOf } from '../../policy/index.js';
import type { Load } from './load.js';
import { checksOf, listsAsId, needCheck } from './needs.js';
import { knownPlansAt } from './places.js';

/** A getter may return a record that it was given, and that record's policy then applies to it. */
export function passOn(given: readonly Load[], list: AllowList, { field, below }: Entry): void {
  if (!below.policy) {
    for (const record of given) {
      for (const plan of knownPlansAt(below, record.model)) {
        for (const check of checksOf(plan, plan.entries)) needCheck(record, plan.list, check);
      }
    }
    return;
  }
  const suits = ({ model }: Load): boolean => knownPlansAt(below, model).every((plan) => model.suits?.(plan) ?? true);
  for (const record of given) {
    if (suits(record)) record.passedOnAt.push(below);
    else record.whole = true;
  }
  if (given.length > 0 && !given.some(suits)) for (const plan of below.plans) refuseLostRelations(plan, list, field);
}

/** With no schema there is no telling which record a getter returns, so none gets the relations that its rules go through. */
function refuseLostRelations(plan: Plan, list: AllowList, field: Field): void {
  // It can load records of its own.
  if (!field.get || field.get.constructor.name === 'AsyncFunction') return;
  const loaded = new Set(field.needs?.flatMap((path) => path.split('.').slice(1)));
  for (const { subject, allow, needs = [] } of checksOf(plan, plan.entries)) {
    for (const path of [...pathsOf(allow), ...(hasFunction(allow) ? needs : [])]) {
      const [first = '', ...rest] = path.split('.');
      const isColumn =
        listsAsId(plan.list, first) ||
        plan.list.fields.some((one) => one.source === first && one.needs?.includes(first));
      if (rest.length === 0 || isColumn || loaded.has(first) || field.needs?.includes(path)) continue;
      throw new PolicyError(
        `The rule of ${subject} reads "${path}", and the projection can't tell which record ${list.name}.${field.name} returns. ` +
          `Pass the projection your model after the fields, or add the whole way to "${path}" to the needs of that field.`,
      );
    }
  }
}
