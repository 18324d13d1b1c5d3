import type { Branch, Tree } from './tree.js';

/**
 * A position in a parsed list. A name and a wildcard can both lead to one field, so it stands on
 * several branches at once: merging them up front could take exponential space.
 */
export interface Cursor {
  /** The whole value is asked for: a scalar, or a record's default fields. */
  readonly whole: boolean;
  readonly include: readonly Branch[];
  readonly exclude: readonly Branch[];
  /** The branches that spell out this very path, with no wildcard on the way. */
  readonly spelt: readonly Branch[];
}

const NONE: readonly Branch[] = [];

export const DEFAULTS: Cursor = { whole: true, include: NONE, exclude: NONE, spelt: NONE };

export function rootCursor({ include, exclude }: Tree, spells: boolean): Cursor {
  const spelt = spells ? [include] : NONE;
  return { whole: include.ends, include: joined(NONE, include), exclude: joined(NONE, exclude), spelt };
}

function added(branches: readonly Branch[], next: Branch | undefined): readonly Branch[] {
  if (!next) return branches;
  if (branches === NONE) return [next];
  // Any list but NONE was made by this step, so it may grow in place.
  (branches as Branch[]).push(next);
  return branches;
}

function joined(branches: readonly Branch[], next: Branch | undefined): readonly Branch[] {
  return next?.forks ? added(branches, next) : branches;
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
  let exclude = NONE;
  let spelt = NONE;
  for (const { names, wildcard } of from.include) {
    const named = names?.get(name);
    whole ||= named?.ends === true;
    include = joined(include, named);
    if (!byDefault || !wildcard) continue;
    takesDefault ||= wildcard.ends;
    include = joined(include, wildcard);
  }

  if (takesDefault && byDefault) {
    whole ||= byDefault.whole;
    include = byDefault.include.reduce(added, include);
    exclude = byDefault.exclude.reduce(added, exclude);
    spelt = byDefault.spelt.reduce(added, spelt);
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
  for (const { names } of from.spelt) spelt = added(spelt, names?.get(name));
  return { whole, include, exclude, spelt };
}

/** Selects at least what either does. */
export function either(a: Cursor, b: Cursor): Cursor {
  return {
    whole: a.whole || b.whole,
    include: [...new Set([...a.include, ...b.include])],
    exclude: a.exclude.filter((branch) => b.exclude.includes(branch)),
    spelt: [...new Set([...a.spelt, ...b.spelt])],
  };
}
