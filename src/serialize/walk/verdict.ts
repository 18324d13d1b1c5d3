import type { Plan, PlanEntry } from '../../fieldset/index.js';
import type { Mask } from '../../policy/index.js';
import { andThen, type Awaitable, type Dictionary } from '../../utils.js';
import { grants } from '../rules/record-checker.js';
import type { WriteState } from '../write-state.js';

/** What to send for one field of one record: its value (true), nothing (false), or a mask. */
export type FieldVerdict = boolean | Mask;

/** Asks a field's rule, and then those of its masks. */
export function verdictOf(
  entry: PlanEntry,
  record: Dictionary,
  plan: Plan,
  state: WriteState,
): Awaitable<FieldVerdict> {
  const granted = grants(entry.allow, record, plan, state, entry);
  return entry.masks.length === 0 ? granted : maskedVerdict(granted, entry, record, plan, state);
}

function maskedVerdict(
  granted: Awaitable<boolean>,
  entry: PlanEntry,
  record: Dictionary,
  plan: Plan,
  state: WriteState,
): Awaitable<FieldVerdict> {
  const askMasksFrom = (index: number, verdict: true | Mask): Awaitable<FieldVerdict> => {
    const mask = entry.masks[index];
    if (!mask) return verdict;
    return andThen(grants(mask.allow, record, plan, state, entry), (passes) =>
      askMasksFrom(index + 1, passes ? verdict : stricter(verdict, mask)),
    );
  };
  return andThen(granted, (passes) => passes && askMasksFrom(0, true));
}

/**
 * Chooses between the masks of two policies. A function may show a part of the value that the other policy hides,
 * so a constant wins, and two different functions give null.
 */
function stricter(first: true | Mask, second: Mask): Mask {
  if (first === true || first.otherwise === second.otherwise) return second;
  if (typeof first.otherwise !== 'function') return first;
  if (typeof second.otherwise !== 'function') return second;
  return { allow: false, otherwise: null };
}
