import type { Branch, Tree } from './tree.js';

/**
 * A position in a parsed list. A name and a wildcard can both lead to one field, so it stands on
 * several branches at once: merging them up front could take exponential space.
 */
export interface Cursor {
  /** The whole value is asked for: a scalar, or a record's default fields. */
  readonly whole: boolean;
  /** The branches that ask for something below here. */
  readonly include: readonly Branch[];
  /** The branches that take something away below here. */
  readonly exclude: readonly Branch[];
  /** The branches that name this very path, with no wildcard on the way. */
  readonly exact: readonly Branch[];
}

const NONE: readonly Branch[] = [];

export const DEFAULTS: Cursor = { whole: true, include: NONE, exclude: NONE, exact: NONE };

/** @param namesPaths false for a `fields[type]=` list, which applies at any depth and so names no path */
export function rootCursor({ include, exclude }: Tree, namesPaths: boolean): Cursor {
  const exact = namesPaths ? [include] : NONE;
  return { whole: include.ends, include: addedIfForks(NONE, include), exclude: addedIfForks(NONE, exclude), exact };
}

function added(branches: readonly Branch[], next: Branch | undefined): readonly Branch[] {
  if (!next) return branches;
  if (branches === NONE) return [next];
  // Any array but NONE was made by the current step, so it can be changed.
  (branches as Branch[]).push(next);
  return branches;
}

/** Adds a branch only if it has something to say about the fields below it. */
function addedIfForks(branches: readonly Branch[], next: Branch | undefined): readonly Branch[] {
  return next?.forks ? added(branches, next) : branches;
}

/**
 * Steps into a field, or gives undefined if it isn't selected.
 *
 * @param byDefault what the default fields hold for it: nothing if it is opt-in
 * @param always it is sent whatever the selection
 */
export function step(from: Cursor, name: string, byDefault: Cursor | undefined, always = false): Cursor | undefined {
  let takesDefault = from.whole;
  let whole = false;
  let include = NONE;
  let exclude = NONE;
  let exact = NONE;
  for (const { names, wildcard } of from.include) {
    const named = names?.get(name);
    whole ||= named?.ends === true;
    include = addedIfForks(include, named);
    // A wildcard never reaches an opt-in field.
    if (!byDefault || !wildcard) continue;
    takesDefault ||= wildcard.ends;
    include = addedIfForks(include, wildcard);
  }

  if (takesDefault && byDefault) {
    whole ||= byDefault.whole;
    include = byDefault.include.reduce(added, include);
    exclude = byDefault.exclude.reduce(added, exclude);
    exact = byDefault.exact.reduce(added, exact);
  }
  if (!whole && include === NONE) {
    if (!always) return undefined;
    whole = true;
  }

  for (const { names, wildcard } of from.exclude) {
    const named = names?.get(name);
    if (!always && (named?.ends || wildcard?.ends)) return undefined;
    exclude = addedIfForks(addedIfForks(exclude, named), wildcard);
  }
  for (const { names } of from.exact) exact = added(exact, names?.get(name));
  return { whole, include, exclude, exact };
}

/** Selects at least what either does. */
export function either(a: Cursor, b: Cursor): Cursor {
  return {
    whole: a.whole || b.whole,
    include: [...new Set([...a.include, ...b.include])],
    exclude: a.exclude.filter((branch) => b.exclude.includes(branch)),
    exact: [...new Set([...a.exact, ...b.exact])],
  };
}
