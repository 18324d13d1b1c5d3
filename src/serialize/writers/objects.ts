import type { Entry, Plan } from '../../fieldset/index.js';
import type { Dictionary } from '../../language.js';
import { writeDeclared } from '../declared.js';
import { finishRead, isPlainRead, writeField } from '../field.js';
import { addEntry, Late, LEFT_OUT } from '../output.js';
import type { Run } from '../run.js';
import { isInside, type Key, Trail } from '../trail.js';

/** Code made for the plans of one signature. It knows their names, and takes all else from the plan that it is given. */
export interface ObjectWriter {
  record(record: Dictionary, plan: Plan, run: Run, up: Trail | undefined, key: Key, here: Trail): Dictionary;
  /** Goes on through a list for as long as its items have this prototype, and gives the index where it stopped. */
  items(
    items: unknown[],
    from: number,
    out: unknown[],
    plan: Plan,
    prototype: object | null,
    run: Run,
    here: Trail,
  ): number;
}

/** The only way that a name enters the source. */
const quote = (name: string): string => JSON.stringify(name);

const HERE = '(here ??= new Trail(record, up, key, plan, false))';

function readSource(entry: Entry, index: number): string {
  const value = `v${index}`;
  const check = `if (${value} === undefined || ${value} === LEFT_OUT || ${value} instanceof Late) isWhole = false;`;
  if (!isPlainRead(entry)) return `${value} = writeField(entries[${index}], record, run, ${HERE}); ${check}`;
  const isInert = `typeof ${value} === 'string' || typeof ${value} === 'number' || typeof ${value} === 'boolean' || ${value} === null`;
  return `at = ${index}; ${value} = record[${quote(entry.field.source)}];
    if (!(${entry.below.selection.scalars ? isInert : `${value} === null`})) {
      ${value} = writeStored(${value}, entries[${index}], record, run, ${HERE}); ${check}
    }`;
}

function storeSource({ field: { name } }: Entry, index: number): string {
  const value = `v${index}`;
  if (name === '__proto__') return `addEntry(out, "__proto__", ${value});`;
  return `if (${value} !== undefined && ${value} !== LEFT_OUT) out[${quote(name)}] = ${value} instanceof Late ? ${value}.into(out, ${quote(name)}) : ${value};`;
}

function sourceOf({ entries, list }: Plan): string {
  const literal = entries.map(
    ({ field: { name } }, index) => `${name === '__proto__' ? '["__proto__"]' : quote(name)}: v${index}`,
  );
  return `
// V8 gives this constructor's objects room for their fields, and hidden classes of their own.
function Out() {}
Out.prototype = plain;

function writeRecord(record, plan, run, up, key, here) {
  const entries = plan.entries;
  let at = 0, isWhole = true${entries.map((_, index) => `, v${index}`).join('')};
  try {
    ${entries.map(readSource).join('\n    ')}
  } catch (error) {
    throw run.failed(error, ${HERE}, entries[at].field.name);
  }
  if (isWhole) return { ${literal.join(', ')} };
  const out = new Out();
  ${entries.map(storeSource).join('\n  ')}
  return out;
}

function writeItems(items, index, out, plan, prototype, run, here) {
  for (; index < items.length; index++) {
    const item = items[index];
    if (typeof item !== 'object' || item === null || item.then !== undefined || prototypeOf(item) !== prototype) break;
    if (isInside(item, here)${list.keys ? ' || !hasKeys(item, plan.list.keys)' : ''}) break;
    run.budget.countRecords(1);
    out.push(writeRecord(item, plan, run, here, index, undefined));
  }
  return index;
}
return { record: writeRecord, items: writeItems };`;
}

function writeStored(stored: unknown, { field, below }: Entry, record: Dictionary, run: Run, here: Trail): unknown {
  let value = stored;
  try {
    if (typeof value !== 'object') value = finishRead(value, field, record, here.plan as Plan, run);
    return writeDeclared(value, below, run, here, field.name);
  } catch (error) {
    throw run.failed(error, here, field.name, value);
  }
}

function hasKeys(record: object, keys: readonly string[]): boolean {
  let count = 0;
  for (const key in record) if (key !== keys[count++]) return false;
  return count === keys.length;
}

let serial = 0;

export function compileObjects(plan: Plan): ObjectWriter {
  const walk = { Trail, Late, LEFT_OUT, addEntry, hasKeys, isInside, writeField, writeStored };
  const scope = { ...walk, plain: Object.prototype, prototypeOf: Object.getPrototypeOf };
  // The serial keeps V8 from sharing type feedback among policies whose source is equal.
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- generating code is this file's job
  const link = new Function(...Object.keys(scope), `'use strict'; // ${serial++}${sourceOf(plan)}`);
  return (link as (...values: unknown[]) => ObjectWriter)(...Object.values(scope));
}
