import { escapeName } from './escape.js';

export const WILDCARD = Symbol.for('nestjs-fieldsets.wildcard');

/** One step of a path. */
export type Step = string | typeof WILDCARD;

/** A node in a trie of paths. All mentions of one field share a branch, so `a.b,a.c` is the same as `a{b,c}`. */
export class Branch {
  /** A path ends here: the whole value is meant. */
  ends = false;
  names: Map<string, Branch> | undefined = undefined;
  wildcard: Branch | undefined = undefined;

  /** The branch below a step, which is added if it is new. */
  grow(step: Step): Branch {
    if (step === WILDCARD) return (this.wildcard ??= new Branch());
    this.names ??= new Map();
    let branch = this.names.get(step);
    if (!branch) this.names.set(step, (branch = new Branch()));
    return branch;
  }

  /** Adds all the paths of another branch. */
  add(other: Branch): void {
    this.ends ||= other.ends;
    if (other.wildcard) this.grow(WILDCARD).add(other.wildcard);
    for (const [name, below] of other.names ?? []) this.grow(name).add(below);
  }

  /** A path goes on below this branch. */
  get forks(): boolean {
    return this.names !== undefined || this.wildcard !== undefined;
  }
}

/** One parsed list: the paths that it asks for, and those that it takes away. */
export interface Tree {
  readonly include: Branch;
  readonly exclude: Branch;
}

/** The branches below, with their names as they are printed, in sorted order. */
function forksOf(branch: Branch): [string, Branch][] {
  const named = [...(branch.names ?? [])]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, below]): [string, Branch] => [escapeName(name), below]);
  return branch.wildcard ? [['*', branch.wildcard], ...named] : named;
}

/** The items of a list, such as `id` and `articles{title}`. */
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
