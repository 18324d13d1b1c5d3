import type { GraphQLOutputType, GraphQLResolveInfo } from 'graphql';
import { ScopedFieldset } from '../../fieldset/fieldset.js';
import type { Lens } from '../../fieldset/scope.js';
import { BRAND, type Declaration, fieldOfProperty, type Shape } from '../../policy/model.js';
import type { Limits } from '../../selection/limits.js';
import { Branch } from '../../selection/tree.js';
import { type Requested, requestedFields } from './requested.js';
import type { SchemaTypes } from './types.js';

/** The fieldset of a resolver's result: its query, in the policies' names. */
export function fieldsetOf(
  info: GraphQLResolveInfo,
  types: SchemaTypes,
  lens: Lens,
  limits: Required<Limits>,
): ScopedFieldset {
  function shapeOf(type: Parameters<SchemaTypes['classOf']>[0]): Shape | undefined {
    const target = types.classOf(type);
    return target && lens.catalog.ofClass(target);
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
  const scope = lens.narrow({ tree: { include, exclude: new Branch() }, types: new Map() });

  const results = types.resultsOf(info.returnType).map(shapeOf);
  const shapes = results.filter((shape) => shape !== undefined);
  const several: Declaration = { [BRAND]: 'choice', options: () => shapes, choose: () => shapes[0] as Shape };
  return new ScopedFieldset(lens, scope, shapes.length > 1 ? several : shapes[0]);
}
