export const WILDCARD = Symbol.for('nestjs-fieldsets.wildcard');

export type Step = string | typeof WILDCARD;

/** A trie of paths. Mentions of one field share a branch, which is all that merging takes. */
export class Branch {
  /** A path ends here: the whole value is meant. */
  ends = false;
  names: Map<string, Branch> | undefined = undefined;
  wildcard: Branch | undefined = undefined;

  grow(step: Step): Branch {
    if (step === WILDCARD) return (this.wildcard ??= new Branch());
    this.names ??= new Map();
    let branch = this.names.get(step);
    if (!branch) this.names.set(step, (branch = new Branch()));
    return branch;
  }

  get forks(): boolean {
    return this.names !== undefined || this.wildcard !== undefined;
  }
}

/** One list: the paths that it asks for, and those that it takes away. */
export interface Tree {
  readonly include: Branch;
  readonly exclude: Branch;
}
