import type { Plan, PlanEntry } from '../../fieldset/index.js';
import type { Dictionary } from '../../utils.js';
import { addEntry, LEFT_OUT, Placeholder } from '../walk/output.js';
import type { Key, ResponsePath } from '../walk/response-path.js';
import type { WriteValue } from '../walk/types.js';
import type { WriteState } from '../write-state.js';
import { quote } from './quote.js';
import { RuleSource } from './rules.js';
import { guardedSource, link, matchersSource, readSource, sameShapeSource } from './source.js';

/** Generated code for the plans of one signature. It holds their field names, and takes all else from its arguments. */
export interface ObjectWriter {
  /** Writes the fields of a record that the walk has admitted. */
  write(
    record: Dictionary,
    plan: Plan,
    state: WriteState,
    parent: ResponsePath | undefined,
    key: Key,
    here: ResponsePath,
  ): Dictionary;
  /** Admits and writes a record that has this prototype. Gives undefined for any other value. */
  writeSameShape(
    value: unknown,
    plan: Plan,
    prototype: object | null,
    state: WriteState,
    parent: ResponsePath | undefined,
    key: Key,
  ): unknown;
  /** Calls `writeSameShape` for each item, and `writeOther` for those that it declines. */
  writeList(
    items: unknown[],
    plan: Plan,
    prototype: object | null,
    state: WriteState,
    here: ResponsePath,
    writeOther: WriteValue,
  ): unknown[];
}

/** Adds one field to `out`, as `addEntry` would. */
function storeSource({ field: { name } }: PlanEntry, index: number): string {
  const value = `v${index}`;
  if (name === '__proto__') return `addEntry(out, "__proto__", ${value});`;
  const stored = `${value} instanceof Placeholder ? ${value}.into(out, ${quote(name)}) : ${value}`;
  return `if (${value} !== undefined && ${value} !== LEFT_OUT) out[${quote(name)}] = ${stored};`;
}

/** Generates code that builds each record as one object literal, unless one of its fields is absent or still to come. */
export function compileObjects(plan: Plan): ObjectWriter {
  const { entries } = plan;
  const checkWhole = (value: string): string =>
    `if (${value} === undefined || ${value} === LEFT_OUT || ${value} instanceof Placeholder) isWhole = false;`;
  const keyOf = (name: string): string => (name === '__proto__' ? '["__proto__"]' : quote(name));
  const variables = entries.map((_, index) => `, v${index}`).join('');
  const rules = new RuleSource();
  const ownRule = rules.ask(plan.allow);
  const reads = entries.map((_, index) => readSource(plan, index, `v${index}`, rules, checkWhole(`v${index}`)));
  const literal = entries.map(({ field }, index) => `${keyOf(field.name)}: v${index}`).join(', ');
  // With no rule for whole records, `writeSameShape` gives a finished object or nothing.
  const storeAtOnce = 'if (written !== undefined) { out[count++] = written; continue; }';
  const source = `
// V8 gives this constructor's objects room for their fields, and hidden classes of their own.
function Out() {}
Out.prototype = plain;

function write(record, plan, state, parent, key, here, matchers) {
  let isWhole = true${variables};
  ${matchersSource(rules)}
  ${guardedSource(reads)}
  if (isWhole) return { ${literal} };
  const out = new Out();
  ${entries.map(storeSource).join('\n  ')}
  return out;
}
${sameShapeSource(plan, ownRule, rules)}
function writeList(items, plan, prototype, state, here, writeOther) {
  // Overwriting a copy is best: an array that grows takes room for 17 items, and one with holes is slow to stringify.
  const out = [...items];
  let count = 0, matchers;
  ${matchersSource(rules)}
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    let written = writeSameShape(item, plan, prototype, state, here, index, matchers);
    ${plan.allow === true ? storeAtOnce : ''}
    if (written === undefined) written = writeOther(item, plan.node, state, here, index);
    if (written === LEFT_OUT) continue;
    out[count] = written instanceof Placeholder ? written.into(out, count) : (written ?? null);
    count++;
  }
  if (count < out.length) out.length = count;
  return out;
}
return { write, writeSameShape, writeList };`;
  return link(source, { Placeholder, LEFT_OUT, addEntry, plain: Object.prototype });
}
