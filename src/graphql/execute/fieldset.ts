import { FieldsetNode } from '../../fieldset/index.js';
import { remember } from '../../utils.js';
import { Branch, NO_SELECTION, type Selection, selectionOf } from '../../selection/index.js';
import { entryOf, nodeOf } from './nodes.js';
import { type Requested, requestedFields } from './requested.js';
import type { RecordType, SchemaTypes } from '../setup/types.js';
import type { FieldCall } from './schema-state.js';

/** The types that can be at one place of a query, each with what is declared there. */
type Kinds = Map<RecordType, Set<FieldsetNode>>;

/** Where a schema field leads from any of these, by its public name. All are stepped at once, or the work would multiply at every level. */
function step(kinds: Kinds, name: string, types: SchemaTypes): Map<string, Kinds> {
  const next = new Map<string, Kinds>();
  for (const [type, nodes] of kinds) {
    const member = type.members.get(name);
    if (!member) continue;
    const add = (publicName: string, below: FieldsetNode): void => {
      const into = remember(next, publicName, (): Kinds => new Map());
      for (const result of types.resultsOf(member.field.type))
        remember(into, result, () => new Set<FieldsetNode>()).add(below);
    };
    for (const declared of nodes) {
      const node = nodeOf(type, declared);
      if (!node.policy) add(member.property, node);
      for (const entry of node.plans.map((plan) => entryOf(plan, member)))
        if (entry) add(entry.field.name, entry.below);
    }
  }
  return next;
}

function translate(requested: Requested, kinds: Kinds, types: SchemaTypes, into: Branch): Branch {
  for (const [name, below] of requested) {
    for (const [publicName, next] of step(kinds, name, types)) {
      const branch = into.grow(publicName);
      if (below.size === 0) branch.ends = true;
      else translate(below, next, types, branch);
      // Asking for `__typename` alone still asks for the record. No field has this name.
      if (!branch.ends && !branch.forks) branch.grow('__typename').ends = true;
    }
  }
  return into;
}

/** What the query asks of a field's value, in the policies' names. A scalar is asked for whole. */
export function selectionBelow(
  results: readonly RecordType[],
  declared: FieldsetNode,
  { call, schemaState }: FieldCall,
): Selection {
  if (results.length === 0) return NO_SELECTION;
  const requested = requestedFields(call[3], schemaState.engine.limits);
  const kinds: Kinds = new Map(results.map((type) => [type, new Set([declared])]));
  return selectionOf(translate(requested, kinds, schemaState.types, new Branch()));
}

/** A fieldset for each type that the value can have. */
export function nodesBelow(
  results: readonly RecordType[],
  declared: FieldsetNode,
  selection: Selection,
): FieldsetNode[] {
  return results.map((type) => FieldsetNode.of(declared.audience, selection, nodeOf(type, declared).policy));
}
