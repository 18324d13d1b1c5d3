import type { FieldsetNode, Plan } from '../../fieldset/index.js';
import type { Model } from './model.js';

/** The plans that the records of a model can get at a place. Undefined stands for a class with no policy. */
export function plansAt(node: FieldsetNode, model: Model): (Plan | undefined)[] {
  return model.classes.flatMap((type): (Plan | undefined)[] => {
    if (node.policy) return node.plans.map(({ policy }) => node.planOf(policy, type));
    const own = type && node.audience.policies.policyOf(type);
    return [own && node.planOf(own)];
  });
}

export const knownPlansAt = (node: FieldsetNode, model: Model): Plan[] =>
  plansAt(node, model).filter((plan) => plan !== undefined);
