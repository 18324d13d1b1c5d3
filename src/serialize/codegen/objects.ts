import type { PlanEntry, Plan } from '../../fieldset/index.js';
import type { Dictionary } from '../../utils.js';
import { addEntry, Placeholder, LEFT_OUT } from '../walk/output.js';
import type { WriteState } from '../write-state.js';
import type { Key, ResponsePath } from '../walk/response-path.js';
import { sameShapeSource, guardedSource, link, quote, readSource } from './source.js';

/** Code made for the plans of one signature. It knows their names, and takes all else from the plan that it is given. */
export interface ObjectWriter {
  write(
    record: Dictionary,
    plan: Plan,
    state: WriteState,
    parent: ResponsePath | undefined,
    key: Key,
    here: ResponsePath,
  ): Dictionary;
  writeSameShape(
    value: unknown,
    plan: Plan,
    prototype: object | null,
    state: WriteState,
    parent: ResponsePath | undefined,
    key: Key,
  ): unknown;
  /** `other` writes the items that are not alike. */
  list(
    items: unknown[],
    plan: Plan,
    prototype: object | null,
    state: WriteState,
    here: ResponsePath,
    other: unknown,
  ): unknown[];
}

function storeSource({ field: { name } }: PlanEntry, index: number): string {
  const value = `v${index}`;
  if (name === '__proto__') return `addEntry(out, "__proto__", ${value});`;
  const stored = `${value} instanceof Placeholder ? ${value}.into(out, ${quote(name)}) : ${value}`;
  return `if (${value} !== undefined && ${value} !== LEFT_OUT) out[${quote(name)}] = ${stored};`;
}

/** Generates code that builds each record as one object literal, wherever all its fields are there. */
export function compileObjects(plan: Plan): ObjectWriter {
  const { entries } = plan;
  const check = (value: string): string =>
    `if (${value} === undefined || ${value} === LEFT_OUT || ${value} instanceof Placeholder) isWhole = false;`;
  const keyOf = (name: string): string => (name === '__proto__' ? '["__proto__"]' : quote(name));
  const source = `
// V8 gives this constructor's objects room for their fields, and hidden classes of their own.
function Out() {}
Out.prototype = plain;

function write(record, plan, state, parent, key, here) {
  let isWhole = true${entries.map((_, index) => `, v${index}`).join('')};
  ${guardedSource(entries.map((entry, index) => readSource(entry, index, `v${index}`, check(`v${index}`))))}
  if (isWhole) return { ${entries.map(({ field }, index) => `${keyOf(field.name)}: v${index}`).join(', ')} };
  const out = new Out();
  ${entries.map(storeSource).join('\n  ')}
  return out;
}
${sameShapeSource(plan)}
function list(items, plan, prototype, state, here, other) {
  // A copy to overwrite: a list that grows takes room for 17 items, and one with holes is slow to stringify.
  const out = [...items];
  let count = 0;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    let written = writeSameShape(item, plan, prototype, state, here, index);
    ${plan.policy.allow === true ? 'if (written !== undefined) { out[count++] = written; continue; }' : ''}
    if (written === undefined) written = other(item, plan.node, state, here, index);
    if (written === LEFT_OUT) continue;
    out[count] = written instanceof Placeholder ? written.into(out, count) : (written ?? null);
    count++;
  }
  if (count < out.length) out.length = count;
  return out;
}
return { write, writeSameShape, list };`;
  return link(source, { Placeholder, LEFT_OUT, addEntry, plain: Object.prototype });
}
