import type { Plan } from '../../fieldset/index.js';
import type { Dictionary } from '../../utils.js';
import type { WriteState } from '../write-state.js';
import { writeField } from './field.js';
import { addEntry } from './output.js';
import type { ResponsePath } from './response-path.js';
import type { WriteValue } from './types.js';

/** Writes a record's fields one by one. This is the definition: generated code must give the same result. */
export function interpret(record: Dictionary, state: WriteState, here: ResponsePath, write?: WriteValue): Dictionary {
  const out: Dictionary = {};
  for (const entry of (here.plan as Plan).entries) {
    addEntry(out, entry.field.name, writeField(entry, record, state, here, write));
  }
  return out;
}
