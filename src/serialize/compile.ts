import { MASK_BITS } from '../fieldset/view.js';
import { put } from '../language.js';
import type { Field, Shape } from '../policy/model.js';
import { isPlainRead } from './read.js';
import { Trail } from './trail.js';
import { admits, type FieldSteps, type Writer } from './writer.js';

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
    if ((granted${word} & ${bit}) === 0) ${general}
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

/** Fields to one test of a mask, so that a few fields of many cost few tests. It divides `MASK_BITS`. */
const GROUP = 6;

function fieldsSource(fields: readonly Field[]): string {
  const sources = fields.map(fieldSource);
  return Array.from({ length: Math.ceil(fields.length / GROUP) }, (_, group) => {
    const first = group * GROUP;
    const bits = (2 ** GROUP - 1) << (first % MASK_BITS);
    return `
  if ((selected${Math.floor(first / MASK_BITS)} & ${bits}) !== 0) {${sources.slice(first, first + GROUP).join('')}
  }`;
  }).join('');
}

/** V8 keeps this many properties inside an object whose constructor assigns none. */
const INLINE_FIELDS = 10;

/**
 * Constructors of plain objects that have room for their fields, and hidden classes of their own.
 * V8 sizes an object by its constructor's assignments, and by the first objects that it makes.
 */
function constructorsSource(width: number): string {
  const room = Array.from({ length: width }, (_, index) => `this.p${index} = 0;`).join(' ');
  return `
function Small() {}
function Large(filled) { if (filled) { ${room} } }
Small.prototype = Large.prototype = plain;
const large = new Large(true);`;
}

function recordSource({ fields }: Shape): string {
  const masks = Array.from({ length: Math.ceil(fields.length / MASK_BITS) }, (_, word) =>
    ['selected', 'granted', 'direct'].map((mask) => `const ${mask}${word} = view.${mask}[${word}];`).join(' '),
  );
  return `
function writeRecord(record, view, run, up, key, self) {
  const out = view.width > ${INLINE_FIELDS} ? new Large(false) : new Small();
  const slots = view.slots;
  ${masks.join('\n  ')}
  let value, here;${fieldsSource(fields)}
  return out;
}`;
}

// The same loop as the walk's, but here it meets one kind of record, so V8 can inline all of it.
const ITEMS_SOURCE = `
function writeItems(items, index, out, target, run, here) {
  const view = target.lastView, prototype = target.lastPrototype;
  for (; index < items.length; index++) {
    const item = items[index];
    if (typeof item !== 'object' || item === null || item.then !== undefined || prototypeOf(item) !== prototype) break;
    if (admits(item, view, target, run, here)) out.push(writeRecord(item, view, run, here, index, item));
  }
  return index;
}`;

let serial = 0;

/**
 * Generates the writer of one shape. The selection arrives as the view's bit masks, so a client can
 * cause no compilation, and its text never reaches the source.
 */
export function compile(shape: Shape, steps: FieldSteps): Writer {
  // The serial keeps V8 from sharing type feedback among shapes whose source is equal.
  const source = `'use strict'; // ${serial++}
${constructorsSource(shape.fields.length)}
${recordSource(shape)}
${ITEMS_SOURCE}
return { record: writeRecord, items: writeItems, large };`;
  const helpers = { Trail, put, admits, plain: Object.prototype, prototypeOf: Object.getPrototypeOf };
  const scope = { ...helpers, shape, writeField: steps.field, writeValue: steps.value };
  const link = new Function(...Object.keys(scope), source) as (...values: unknown[]) => Writer;
  return link(...Object.values(scope));
}
