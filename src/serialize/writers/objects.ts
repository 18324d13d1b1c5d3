import type { Entry, Plan } from '../../fieldset/index.js';
import type { Dictionary } from '../../language.js';
import { addEntry, Late, LEFT_OUT } from '../output.js';
import type { Run } from '../run.js';
import type { Key, Trail } from '../trail.js';
import { alikeSource, guardedSource, link, quote, readSource } from './source.js';

/** Code made for the plans of one signature. It knows their names, and takes all else from the plan that it is given. */
export interface ObjectWriter {
  write(record: Dictionary, plan: Plan, run: Run, up: Trail | undefined, key: Key, here: Trail): Dictionary;
  alike(value: unknown, plan: Plan, prototype: object | null, run: Run, up: Trail | undefined, key: Key): unknown;
  /** `other` writes the items that are not alike. */
  list(items: unknown[], plan: Plan, prototype: object | null, run: Run, here: Trail, other: unknown): unknown[];
}

function storeSource({ field: { name } }: Entry, index: number): string {
  const value = `v${index}`;
  if (name === '__proto__') return `addEntry(out, "__proto__", ${value});`;
  const stored = `${value} instanceof Late ? ${value}.into(out, ${quote(name)}) : ${value}`;
  return `if (${value} !== undefined && ${value} !== LEFT_OUT) out[${quote(name)}] = ${stored};`;
}

/** Generates code that builds each record as one object literal, wherever all its fields are there. */
export function compileObjects(plan: Plan): ObjectWriter {
  const { entries } = plan;
  const check = (value: string): string =>
    `if (${value} === undefined || ${value} === LEFT_OUT || ${value} instanceof Late) isWhole = false;`;
  const keyOf = (name: string): string => (name === '__proto__' ? '["__proto__"]' : quote(name));
  const source = `
// V8 gives this constructor's objects room for their fields, and hidden classes of their own.
function Out() {}
Out.prototype = plain;

function write(record, plan, run, up, key, here) {
  let isWhole = true${entries.map((_, index) => `, v${index}`).join('')};
  ${guardedSource(entries.map((entry, index) => readSource(entry, index, `v${index}`, check(`v${index}`))))}
  if (isWhole) return { ${entries.map(({ field }, index) => `${keyOf(field.name)}: v${index}`).join(', ')} };
  const out = new Out();
  ${entries.map(storeSource).join('\n  ')}
  return out;
}
${alikeSource(plan)}
function list(items, plan, prototype, run, here, other) {
  // A copy to overwrite: a list that grows takes room for 17 items, and one with holes is slow to stringify.
  const out = [...items];
  let count = 0;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    let written = alike(item, plan, prototype, run, here, index);
    ${plan.list.allow === true ? 'if (written !== undefined) { out[count++] = written; continue; }' : ''}
    if (written === undefined) written = other(item, plan.fieldset, run, here, index);
    if (written === LEFT_OUT) continue;
    out[count] = written instanceof Late ? written.into(out, count) : (written ?? null);
    count++;
  }
  if (count < out.length) out.length = count;
  return out;
}
return { write, alike, list };`;
  return link(source, { Late, LEFT_OUT, addEntry, plain: Object.prototype });
}
