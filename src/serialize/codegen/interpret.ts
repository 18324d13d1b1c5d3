import type { Plan } from '../../fieldset/index.js';
import type { Dictionary } from '../../utils.js';
import type { writeDeclared } from '../walk/declared.js';
import { writeField } from '../walk/field.js';
import { addEntry } from '../walk/output.js';
import type { WriteState } from '../write-state.js';
import type { ResponsePath } from '../walk/response-path.js';

/** The definition of writing a record. Generated code must give the same result. */
export function interpret(
  record: Dictionary,
  state: WriteState,
  here: ResponsePath,
  write?: typeof writeDeclared,
): Dictionary {
  const out: Dictionary = {};
  for (const entry of (here.plan as Plan).entries)
    addEntry(out, entry.field.name, writeField(entry, record, state, here, write));
  return out;
}
