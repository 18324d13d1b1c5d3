import { escapeName } from './escape.js';
import type { Branch, Tree } from './tree.js';

function forksOf(branch: Branch): [string, Branch][] {
  const named = [...(branch.names ?? [])]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, below]): [string, Branch] => [escapeName(name), below]);
  return branch.wildcard ? [['*', branch.wildcard], ...named] : named;
}

export function printInclusions(branch: Branch): string[] {
  return forksOf(branch).flatMap(([name, below]) => [
    ...(below.ends ? [name] : []),
    ...(below.forks ? [`${name}{${printInclusions(below).join(',')}}`] : []),
  ]);
}

/** The dotted paths that end below a branch. */
export function printPaths(branch: Branch): string[] {
  return forksOf(branch).flatMap(([name, below]) => [
    ...(below.ends ? [name] : []),
    ...printPaths(below).map((path) => `${name}.${path}`),
  ]);
}

/** The canonical text: one spelling, sorted, with mentions merged. */
export function printTree({ include, exclude }: Tree): string {
  const defaults = include.ends && !include.wildcard?.ends ? ['*'] : [];
  const exclusions = printPaths(exclude).map((path) => `-${path}`);
  return [...defaults, ...printInclusions(include), ...exclusions].join(',');
}
