import type { GraphQLOutputType, GraphQLResolveInfo } from 'graphql';
import { Fieldset, ViewerFieldset } from '../../fieldset/index.js';
import { type AllowList, fieldOfProperty } from '../../policy/index.js';
import { Branch, type Limits, selectionOf } from '../../selection/index.js';
import type { Job } from '../../serialize/index.js';
import { type Requested, requestedFields } from './requested.js';
import type { SchemaTypes } from './types.js';

/** The fieldset of a resolver's result: its query, in the policies' names. */
export function fieldsetOf(
  info: GraphQLResolveInfo,
  types: SchemaTypes,
  job: Job,
  limits: Required<Limits>,
): ViewerFieldset {
  function shapeOf(type: Parameters<SchemaTypes['classOf']>[0]): AllowList | undefined {
    const target = types.classOf(type);
    return target && job.audience.classes.policyOf(target);
  }

  function translate(requested: Requested, output: GraphQLOutputType, into: Branch): void {
    for (const [name, below] of requested) {
      const owners = types.resultsOf(output).filter((type) => type.getFields()[name]);
      const done = new Set<unknown>();
      for (const type of owners) {
        const field = type.getFields()[name];
        // The members of an interface mostly agree, and one pass for each would multiply at every level.
        if (!field || done.has(String(field.type))) continue;
        done.add(String(field.type));
        const { property } = types.memberOf(field);
        const shape = shapeOf(type);
        const publicName = shape ? fieldOfProperty(shape, property)?.name : property;
        if (publicName === undefined) continue;
        const branch = into.grow(publicName);
        if (below.size === 0) branch.ends = true;
        else translate(below, field.type, branch);
        // Asking for `__typename` alone still asks for the record. No field has this name.
        if (!branch.ends && !branch.forks) branch.grow('__typename').ends = true;
      }
    }
  }

  const include = new Branch();
  translate(requestedFields(info, limits), info.returnType, include);
  const selection = selectionOf(include);
  const lists = types.resultsOf(info.returnType).flatMap((type) => shapeOf(type) ?? []);
  const places = (lists.length > 0 ? lists : [undefined]).map((list) => Fieldset.of(job.audience, selection, list));
  return new ViewerFieldset(job, places);
}
