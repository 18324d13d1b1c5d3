import { PolicyError, rejectUnknownOptions } from '../../errors.js';
import type { Fieldset, ViewerFieldset } from '../../fieldset/index.js';
import { isObject } from '../../language.js';
import type { Classes, PublicFieldset } from '../../policy/index.js';
import { pastLimit } from '../../selection/index.js';
import { Load } from './load.js';
import type { Model } from './model.js';
import { need } from './needs.js';
import { knownPlansAt, RecordPlanner } from './record-planner.js';

export interface ProjectionOptions {
  /** Dotted paths of properties that the handler reads itself, or that it orders by. */
  needs?: readonly string[];
}

function checkOptions(caller: string, options: ProjectionOptions): void {
  rejectUnknownOptions(caller, options, ['needs']);
  const { needs = [] } = options;
  if (!Array.isArray(needs) || !needs.every((path) => typeof path === 'string')) {
    throw new PolicyError(`${caller} takes needs as a list of properties, as in { needs: ['createdAt'] }.`);
  }
}

/** Only what a policy, the handler or the ORM's own metadata names can end up in the result: never a client's text. */
export function planLoad(
  caller: string,
  fields: PublicFieldset,
  modelOf: (places: readonly Fieldset[], classes: Classes) => Model,
  options: ProjectionOptions,
): Load {
  if (!isObject(fields) || !('asker' in fields))
    throw new PolicyError(`${caller} takes the Fieldset that @Fields() gives.`);
  checkOptions(caller, options);
  const { asker, places } = fields as unknown as ViewerFieldset;
  const model = modelOf(places, asker.audience.classes);
  if (places.some((place) => knownPlansAt(place, model).length === 0)) {
    throw new PolicyError(
      'A projection needs a policy, as only declared names may reach a query. Add @Serialize(policy).',
    );
  }

  let relations = 0;
  const load = new Load(model, () => {
    if (++relations > asker.limits.relations) throw pastLimit('relations', asker.limits);
  });
  for (const path of options.needs ?? []) need(load, path);
  new RecordPlanner(load, { places, above: [], pastRecursion: 0, isBesideBlindCode: false }, asker).run();
  return load;
}
