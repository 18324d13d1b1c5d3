import {
  type FieldNode,
  type FragmentDefinitionNode,
  type GraphQLResolveInfo,
  Kind,
  type SelectionNode,
  type SelectionSetNode,
} from 'graphql';
import { fieldsMap } from 'graphql-fields-list';
import { type Limits, pastLimit } from '../../selection/index.js';

/** Schema names, nested as the query nests them. A leaf is an empty map. */
export type Requested = Map<string, Requested>;

// graphql-fields-list keeps names in plain objects, and looks fields and fragments up in one
// namespace. A prefix for each keeps `constructor`, and a field named like a fragment.
const FIELD = 'field_';
const FRAGMENT = 'fragment_';

function prefixed(set: SelectionSetNode): SelectionSetNode {
  const selections = set.selections.map((node): SelectionNode => {
    if (node.kind === Kind.INLINE_FRAGMENT) return { ...node, selectionSet: prefixed(node.selectionSet) };
    if (node.kind === Kind.FRAGMENT_SPREAD)
      return { ...node, name: { ...node.name, value: FRAGMENT + node.name.value } };
    return {
      ...node,
      name: { ...node.name, value: FIELD + node.name.value },
      selectionSet: node.selectionSet && prefixed(node.selectionSet),
    };
  });
  return { ...set, selections };
}

/** graphql-fields-list expands every spread anew, so fragments that double at each level must be refused first. */
function checkExpandedSize(
  set: SelectionSetNode,
  fragments: GraphQLResolveInfo['fragments'],
  limits: Required<Limits>,
): void {
  const queue = [set];
  let names = 0;
  for (const { selections } of queue) {
    for (const node of selections) {
      if (++names > limits.names) throw pastLimit('names', limits);
      const below = node.kind === Kind.FRAGMENT_SPREAD ? fragments[node.name.value]?.selectionSet : node.selectionSet;
      if (below) queue.push(below);
    }
  }
}

function unprefixed(tree: object | false): Requested {
  const entries = Object.entries(tree || {}) as [string, object | false][];
  return new Map(entries.map(([name, below]) => [name.slice(FIELD.length), unprefixed(below)]));
}

/** The fields that a query asks of a resolver's result. */
export function requestedFields(info: GraphQLResolveInfo, limits: Required<Limits>): Requested {
  // graphql-fields-list reads the first node only, so `{ u { id } u { name } }` is merged into one.
  const merged: SelectionSetNode = {
    kind: Kind.SELECTION_SET,
    selections: info.fieldNodes.flatMap((node) => node.selectionSet?.selections ?? []),
  };
  checkExpandedSize(merged, info.fragments, limits);

  const fieldNodes = [{ ...(info.fieldNodes[0] as FieldNode), selectionSet: prefixed(merged) }];
  const fragments = Object.fromEntries(
    Object.entries(info.fragments).map(([name, fragment]): [string, FragmentDefinitionNode] => [
      FRAGMENT + name,
      { ...fragment, selectionSet: prefixed(fragment.selectionSet) },
    ]),
  );
  return unprefixed(fieldsMap({ ...info, fieldNodes, fragments }, { withDirectives: true }));
}
