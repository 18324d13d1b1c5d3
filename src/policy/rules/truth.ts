/** Yes, no, or undefined for a doubt. */
export type Truth = boolean | undefined;

/** Why a rule can't see all that lies at a path. */
export type UnloadedCause =
  /** The record has no such value, which may only be optional. */
  | 'absent'
  /** The query is known to have left it out. */
  | 'unselected'
  /** The query is known to have loaded a part of it. */
  | 'narrowed';

/** A doubt that comes of a path which wasn't loaded. */
export class Unloaded {
  constructor(
    /** Dotted, and starting at the record of the policy. */
    readonly path: string,
    readonly cause: UnloadedCause,
  ) {}
}

/** True if any is, false if all are, and otherwise the doubt whose cause is best known. */
export function anyTruth<T extends Truth | Unloaded>(truths: readonly T[]): T | boolean {
  let result: T | false = false;
  for (const truth of truths) {
    if (truth === true) return true;
    if (weightOf(truth) > weightOf(result)) result = truth;
  }
  return result;
}

function weightOf(truth: Truth | Unloaded): number {
  if (truth instanceof Unloaded) return truth.cause === 'absent' ? 2 : 3;
  return truth === undefined ? 1 : 0;
}
