import type { GraphQLResolveInfo } from 'graphql';
import { remember } from '../../utils.js';

/** Where a field is in the answer. What is kept under a path ends with the operation. */
export type Path = GraphQLResolveInfo['path'];

export function rootOf(path: Path): Path {
  let root = path;
  while (root.prev) root = root.prev;
  return root;
}

/** The field that gave this one's record, past any lists. */
export function fieldAbove(path: Path): Path | undefined {
  let above = path.prev;
  while (typeof above?.key === 'number') above = above.prev;
  return above;
}

const pathsBelow = new WeakMap<object, Map<Path['key'], Path>>();

function sharedPath({ prev: given, key }: Path, execution: object): Path {
  const prev = given && sharedPath(given, execution);
  const siblings = remember(pathsBelow, prev ?? execution, () => new Map<Path['key'], Path>());
  return remember(siblings, key, () => ({ prev, key, typename: undefined }));
}

/**
 * graphql gives the fields of a record the very path of the field above them. graphql-jit builds each
 * path anew, with no `typename`, so there they are replaced by one object for each place in the answer.
 */
export function sharePath(info: GraphQLResolveInfo): void {
  // Each execution coerces its variables into a new object.
  if (!('typename' in info.path)) Object.assign(info, { path: sharedPath(info.path, info.variableValues) });
}
