import type { ExecutionContext } from '@nestjs/common';
import type { GraphQLResolveInfo } from 'graphql';
import { remember } from '../../utils.js';

/** Where a field is in the answer. A WeakMap that is keyed by a path lets go of its value when the operation ends. */
export type Path = GraphQLResolveInfo['path'];

/** Undefined outside GraphQL, since a resolver's class may have handlers of another kind too. */
export function pathOf(context: ExecutionContext): Path | undefined {
  return context.getType<string>() === 'graphql' ? (context.getArgs().at(-1) as GraphQLResolveInfo).path : undefined;
}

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
 * Fields find what is known of those above them by the identity of `path.prev`. graphql-jit builds every path anew,
 * with no `typename`, so its paths are replaced by one object for each position in the answer.
 */
export function sharePath(info: GraphQLResolveInfo): void {
  // Each execution coerces its variables into a new object, which therefore stands for that execution.
  if (!('typename' in info.path)) Object.assign(info, { path: sharedPath(info.path, info.variableValues) });
}
