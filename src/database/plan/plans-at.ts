import type { FieldsetNode, Plan } from '../../fieldset/index.js';
import type { Class } from '../../utils.js';
import type { Model } from './model.js';

/** The plans that a record of one class can get at a node. Undefined stands for no policy at all. */
export function plansOfClass(node: FieldsetNode, type: Class | undefined): (Plan | undefined)[] {
  if (node.policy) return node.plans.map(({ policy }) => node.planOf(policy, type));
  const own = type && node.audience.policies.policyOf(type);
  return [own && node.planOf(own)];
}

/** The plans of all the classes that a model's records can have. */
export const plansAt = (node: FieldsetNode, model: Model): (Plan | undefined)[] =>
  model.classes.flatMap((type) => plansOfClass(node, type));

/** Those plans, without the classes that have no policy. */
export const knownPlansAt = (node: FieldsetNode, model: Model): Plan[] =>
  plansAt(node, model).filter((plan) => plan !== undefined);
