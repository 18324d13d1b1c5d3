// Turns what a query asks for, in the schema's names, into a Selection in the policies' names.
import type { GraphQLResolveInfo } from 'graphql';
import { FieldsetNode } from '../../fieldset/index.js';
import { Branch, type Limits, NO_SELECTION, type Selection, selectionOf } from '../../selection/index.js';
import { remember } from '../../utils.js';
import { entryOf, nodeOf } from '../schema/policies.js';
import type { RecordType, SchemaTypes } from '../schema/types.js';
import { type Requested, requestedFields } from './requested-fields.js';

/** A field of a query, in the schema that it runs on. */
export interface QueryField {
  readonly info: GraphQLResolveInfo;
  readonly types: SchemaTypes;
}

/** The types that a field can give, each with the nodes that the fields above declare for it. */
type NodesByType = Map<RecordType, Set<FieldsetNode>>;

/**
 * Where a schema field leads from any of these types, by the name that each policy gives it. They all take the step
 * together, or the work would multiply at every level.
 */
function stepInto(from: NodesByType, schemaName: string, types: SchemaTypes): Map<string, NodesByType> {
  const next = new Map<string, NodesByType>();
  for (const [type, nodes] of from) {
    const typeField = type.fields.get(schemaName);
    if (!typeField) continue;
    const add = (publicName: string, below: FieldsetNode): void => {
      const into = remember(next, publicName, (): NodesByType => new Map());
      for (const result of types.resultsOf(typeField.field.type))
        remember(into, result, () => new Set<FieldsetNode>()).add(below);
    };
    for (const declared of nodes) {
      const node = nodeOf(type, declared);
      if (!node.policy) add(typeField.property, node);
      for (const plan of node.plans) {
        const entry = entryOf(plan, typeField);
        if (entry) add(entry.field.name, entry.below);
      }
    }
  }
  return next;
}

function translate(requested: Requested, from: NodesByType, types: SchemaTypes, into: Branch): Branch {
  for (const [schemaName, below] of requested) {
    for (const [publicName, next] of stepInto(from, schemaName, types)) {
      const branch = into.grow(publicName);
      if (below.size === 0) branch.ends = true;
      else translate(below, next, types, branch);
      // Asking for `__typename` alone still asks for the record. No policy has a field of this name.
      if (!branch.ends && !branch.forks) branch.grow('__typename').ends = true;
    }
  }
  return into;
}

/** What the query asks of a field's value, which is of one of the `results` types. A scalar is asked for whole. */
export function selectionBelow(
  results: readonly RecordType[],
  declared: FieldsetNode,
  { info, types }: QueryField,
  limits: Required<Limits>,
): Selection {
  if (results.length === 0) return NO_SELECTION;
  const from: NodesByType = new Map(results.map((type) => [type, new Set([declared])]));
  return selectionOf(translate(requestedFields(info, limits), from, types, new Branch()));
}

/** A node for each type that the value can have. */
export function nodesBelow(
  results: readonly RecordType[],
  declared: FieldsetNode,
  selection: Selection,
): FieldsetNode[] {
  return results.map((type) => FieldsetNode.of(declared.audience, selection, nodeOf(type, declared).policy));
}
