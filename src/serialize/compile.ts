import { MASK_BITS } from '../fieldset/view.js';
import { put } from '../language.js';
import type { Field, Shape } from '../policy/model.js';
import { isPlainRead } from './read.js';
import { Trail } from './trail.js';
import type { FieldSteps, RecordWriter } from './writer.js';

/* eslint-disable @typescript-eslint/no-implied-eval -- generating code is this file's job */

/** False under `--disallow-code-generation-from-strings`, a content security policy, and the like. */
export function canGenerateCode(): boolean {
  try {
    return typeof new Function('') === 'function';
  } catch {
    return false;
  }
}

/** The only way that a name enters the source. */
const quote = (name: string): string => JSON.stringify(name);

const HERE = '(here ??= new Trail(self, up, key, shape, out))';

function fieldSource(field: Field, index: number): string {
  const word = Math.floor(index / MASK_BITS);
  const bit = 1 << (index % MASK_BITS);
  const general = `value = writeField(record, slots[${index}], run, ${HERE});`;
  const plain = `
    if ((open${word} & ${bit}) === 0) ${general}
    else {
      value = record[${quote(field.source)}];
      if ((direct${word} & ${bit}) === 0 || !(typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean' || value === null))
        value = writeValue(value, record, slots[${index}], run, ${HERE});
    }`;
  const store = field.name === '__proto__' ? 'put(out, "__proto__", value)' : `out[${quote(field.name)}] = value`;
  return `
  if ((selected${word} & ${bit}) !== 0) {
    ${isPlainRead(field) ? plain : general}
    if (value !== undefined) ${store};
  }`;
}

let serial = 0;

/**
 * Generates the writer of one shape. The selection arrives as the view's bit masks, so a client can
 * cause no compilation, and its text never reaches the source.
 */
export function compile(shape: Shape, steps: FieldSteps): RecordWriter {
  const masks = Array.from(
    { length: Math.ceil(shape.fields.length / MASK_BITS) },
    (_, word) =>
      `const selected${word} = view.selected[${word}], open${word} = view.open[${word}], direct${word} = view.direct[${word}];`,
  );
  // The serial keeps V8 from sharing one function's type feedback among shapes with equal source.
  // `Out` makes plain objects that have room for their fields and hidden classes of their own.
  const source = `'use strict'; // ${serial++}
function Out() {}
Out.prototype = plain;
return function write(record, view, run, up, key, self) {
  const out = new Out(), slots = view.slots;
  ${masks.join('\n  ')}
  let value, here;${shape.fields.map(fieldSource).join('')}
  return out;
};`;
  const scope = { shape, Trail, put, plain: Object.prototype, writeField: steps.field, writeValue: steps.value };
  const link = new Function(...Object.keys(scope), source) as (...values: unknown[]) => RecordWriter;
  return link(...Object.values(scope));
}
