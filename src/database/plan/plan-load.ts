// Works out which columns and relations a response needs, for no ORM in particular. Projections and finders share it.
// Start here. record-planner.ts fills in a LoadPlan for each record, and model.ts says what an ORM must describe.
import { PolicyError, rejectUnknownOptions } from '../../errors.js';
import type { FieldsetNode, ViewerContext, ViewerFieldset } from '../../fieldset/index.js';
import type { Fieldset, PolicyResolver } from '../../policy/index.js';
import { pastLimit } from '../../selection/index.js';
import { isObject } from '../../utils.js';
import { LoadPlan, type QueryDelegation } from './load-plan.js';
import type { Model } from './model.js';
import { need } from './needs.js';
import { knownPlansAt } from './plans-at.js';
import { RecordPlanner } from './record-planner.js';

/** What every projection takes. */
export interface ProjectionOptions {
  /**
   * Dotted paths of properties that the handler reads itself, or that it orders by.
   *
   * @default []
   * @example
   * toTypeOrm(fields, repository, { needs: ['lastName'] });
   */
  needs?: readonly string[];
}

/** What a projection takes on an ORM that has load hooks. */
export interface HookedProjectionOptions extends ProjectionOptions {
  /**
   * Dotted paths of all that the load hooks read. Each is loaded for every record that has a hook and has that property.
   * Without this option, a record that has a hook is loaded whole.
   *
   * @example
   * toTypeOrm(fields, repository, { hookNeeds: ['createdAt'] });
   */
  hookNeeds?: readonly string[];
}

function checkOptions(caller: string, options: HookedProjectionOptions, model: Model): void {
  const names = 'hookedName' in model ? (['needs', 'hookNeeds'] as const) : (['needs'] as const);
  rejectUnknownOptions(caller, options, names);
  for (const name of names) {
    const { [name]: paths = [] } = options;
    if (!Array.isArray(paths) || !paths.every((path) => typeof path === 'string')) {
      throw new PolicyError(`${caller} takes ${name} as a list of properties, as in { ${name}: ['createdAt'] }.`);
    }
  }
}

/** Gives the inside of a public `Fieldset`. `instanceof` won't do, since the ESM and CommonJS builds have a class each. */
export function openFieldset(caller: string, fields: Fieldset): ViewerFieldset {
  if (isObject(fields) && 'context' in fields) return fields as unknown as ViewerFieldset;
  throw new PolicyError(`${caller} takes the Fieldset that @Fields() gives.`);
}

/** Plans what to load. Every name in the plan comes from a policy, the handler or the ORM's schema, and none from a client. */
export function planLoad(
  caller: string,
  fields: Fieldset,
  modelOf: (nodes: readonly FieldsetNode[], policies: PolicyResolver) => Model,
  options: HookedProjectionOptions,
  delegation?: QueryDelegation,
): { load: LoadPlan; context: ViewerContext } {
  const { context, nodes } = openFieldset(caller, fields);
  const model = modelOf(nodes, context.audience.policies);
  checkOptions(caller, options, model);
  if (nodes.some((node) => knownPlansAt(node, model).length === 0)) {
    throw new PolicyError(
      'A projection needs a policy, as only declared names may reach a query. Add @Serialize(policy).',
    );
  }

  let relations = 0;
  const onRelation = (): void => {
    if (++relations > context.limits.relations) throw pastLimit('relations', context.limits);
  };
  const load = new LoadPlan(model, { onRelation, delegation });
  for (const path of options.needs ?? []) need(load, path);
  const position = { nodes, policiesAbove: [], pastRecursion: 0, isBelowUndeclaredReads: false };
  new RecordPlanner(load, position, context, options.hookNeeds).plan();
  return { load, context };
}
