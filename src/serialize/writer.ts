import type { Slot, View } from '../fieldset/view.js';
import type { Dictionary } from '../language.js';
import type { Run } from './run.js';
import type { Key, Trail } from './trail.js';

/** Writes the selected fields of one record. `self` is the record's identity, where a stand-in is read. */
export type RecordWriter = (
  record: Dictionary,
  view: View,
  run: Run,
  up: Trail | undefined,
  key: Key,
  self: object,
) => Dictionary;

/** The steps that both kinds of writer leave to the walk. Each gives undefined for a field that is left out. */
export interface FieldSteps {
  /** Asks the field's rules, reads it and writes its value. */
  readonly field: (record: Dictionary, slot: Slot, run: Run, here: Trail) => unknown;
  /** Writes a value that has been read. */
  readonly value: (value: unknown, record: Dictionary, slot: Slot, run: Run, here: Trail) => unknown;
}
