import type { Slot, Target, View } from '../fieldset/view.js';
import type { Dictionary } from '../language.js';
import type { Run } from './run.js';
import { isInside, type Key, type Trail } from './trail.js';

/** Writes the records of one shape: by generated code, or by the interpreter. */
export interface Writer {
  /** Writes the selected fields. `self` is the record's identity, where a stand-in is read. */
  record(record: Dictionary, view: View, run: Run, up: Trail | undefined, key: Key, self: object): Dictionary;
  /**
   * Goes on through a list for as long as its items are like the target's last record, and gives
   * the index where it stopped. It is only a short cut: it may stop at once.
   */
  items(items: unknown[], from: number, out: unknown[], target: Target, run: Run, here: Trail): number;
}

/** The steps that both kinds of writer leave to the walk. Each gives undefined for a field that is left out. */
export interface FieldSteps {
  /** Asks the field's rules, reads it and writes its value. */
  readonly field: (record: Dictionary, slot: Slot, run: Run, here: Trail) => unknown;
  /** Writes a value that has been read. */
  readonly value: (value: unknown, record: Dictionary, slot: Slot, run: Run, here: Trail) => unknown;
}

/** Counts a record in, unless it is inside itself at a place that the client didn't spell out. */
export function admits(self: object, view: View, target: Target, run: Run, up: Trail | undefined): boolean {
  const depth = up === undefined ? 0 : up.depth;
  if (isInside(self, up)) {
    run.budget.cycle(depth);
    if (!target.scope.spelt) return false;
  }
  run.budget.record(view.width, depth);
  if (view.personal) run.settings.findings.personal = true;
  return true;
}
