import { type Dictionary, put } from '../language.js';
import { Trail } from './trail.js';
import type { FieldSteps, Writer } from './writer.js';

/** The definition of writing a record. Generated code must give the same result. */
export function interpreter(steps: FieldSteps): Writer {
  return {
    record(record, view, run, up, key, self) {
      const out: Dictionary = {};
      const here = new Trail(self, up, key, view.shape, out);
      for (const slot of view.slots) {
        if (slot === undefined) continue;
        const value = steps.field(record, slot, run, here);
        if (value !== undefined) put(out, slot.field.name, value);
      }
      return out;
    },
    items: (_items, from) => from,
  };
}
