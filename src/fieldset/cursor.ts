import type { Branch, Tree } from '../selection/tree.js';

/**
 * A position in a selection. A name and a wildcard can both lead to one field, so it stands on
 * several branches at once: merging them up front could take exponential space.
 */
export interface Cursor {
  /** The whole value is asked for: a scalar, or a record's default fields. */
  readonly whole: boolean;
  readonly include: readonly Branch[];
  readonly exclude: readonly Branch[];
  /** The branch that spells out this very path, with no wildcard on the way. */
  readonly spelt: Branch | undefined;
}

const NONE: readonly Branch[] = [];

export const EVERYTHING: Cursor = { whole: true, include: NONE, exclude: NONE, spelt: undefined };

export function rootCursor({ include, exclude }: Tree): Cursor {
  return {
    whole: include.ends,
    include: include.forks ? [include] : NONE,
    exclude: exclude.forks ? [exclude] : NONE,
    spelt: include,
  };
}

function joined(branches: readonly Branch[], next: Branch | undefined): readonly Branch[] {
  if (!next?.forks) return branches;
  if (branches === NONE) return [next];
  // Any list but NONE was made by this step, so it may grow in place.
  (branches as Branch[]).push(next);
  return branches;
}

function copied(branches: readonly Branch[]): readonly Branch[] {
  return branches.length === 0 ? NONE : [...branches];
}

/**
 * Steps into a field, or gives undefined if it isn't selected.
 *
 * @param byDefault what the default fields hold for it: nothing if it is opt-in
 * @param always it is sent whatever the selection
 */
export function step(from: Cursor, name: string, byDefault: Cursor | undefined, always = false): Cursor | undefined {
  let { whole: takesDefault } = from;
  let whole = false;
  let include = NONE;
  for (const { names, wildcard } of from.include) {
    const named = names?.get(name);
    whole ||= named?.ends === true;
    include = joined(include, named);
    if (!byDefault || !wildcard) continue;
    takesDefault ||= wildcard.ends;
    include = joined(include, wildcard);
  }

  let exclude = NONE;
  if (takesDefault && byDefault) {
    whole ||= byDefault.whole;
    include = byDefault.include.reduce(joined, include);
    exclude = copied(byDefault.exclude);
  }
  if (!whole && include === NONE) {
    if (!always) return undefined;
    whole = true;
  }

  for (const { names, wildcard } of from.exclude) {
    const named = names?.get(name);
    if (!always && (named?.ends || wildcard?.ends)) return undefined;
    exclude = joined(joined(exclude, named), wildcard);
  }
  return { whole, include, exclude, spelt: from.spelt?.names?.get(name) };
}
