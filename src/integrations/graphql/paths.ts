import type { GraphQLResolveInfo } from 'graphql';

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
