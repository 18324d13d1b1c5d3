import type { Plan } from '../../fieldset/index.js';
import type { Dictionary } from '../../language.js';
import type { writeDeclared } from '../declared.js';
import { writeField } from '../field.js';
import { addEntry } from '../output.js';
import type { Run } from '../run.js';
import type { Trail } from '../trail.js';

/** The definition of writing a record. Generated code must give the same result. */
export function interpret(record: Dictionary, run: Run, here: Trail, write?: typeof writeDeclared): Dictionary {
  const out: Dictionary = {};
  for (const entry of (here.plan as Plan).entries)
    addEntry(out, entry.field.name, writeField(entry, record, run, here, write));
  return out;
}
