import type { Fieldset, Plan } from '../../fieldset/index.js';
import type { Model } from './model.js';

/** The plans that the records of a model can get at a place. Undefined stands for a class with no policy. */
export function plansAt(place: Fieldset, model: Model): (Plan | undefined)[] {
  return model.classes.flatMap((type): (Plan | undefined)[] => {
    if (place.policy) return place.plans.map(({ list }) => place.planOf(list, type));
    const own = type && place.audience.classes.policyOf(type);
    return [own && place.planOf(own)];
  });
}

export const knownPlansAt = (place: Fieldset, model: Model): Plan[] =>
  plansAt(place, model).filter((plan) => plan !== undefined);
