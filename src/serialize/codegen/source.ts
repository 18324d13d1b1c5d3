// What the two kinds of generated code share: how a record is recognised, and how its fields are read.
import type { PlanEntry, Plan } from '../../fieldset/index.js';
import type { Dictionary } from '../../utils.js';
import { formatDate, hasStandardFormat } from '../walk/dates.js';
import { writeDeclared } from '../walk/declared.js';
import { finishRead, withIds, isStored, verdictOf, writeField, writeVerdict } from '../walk/field.js';
import { admit, ADMITTED } from '../walk/record.js';
import type { WriteState } from '../write-state.js';
import { isInside, ResponsePath } from '../walk/response-path.js';

/** The only way that a name enters the source. */
export const quote = (name: string): string => JSON.stringify(name);

export const isInertSource = (value: string): string =>
  `(typeof ${value} === 'string' || typeof ${value} === 'number' || typeof ${value} === 'boolean' || ${value} === null)`;

/** Most records never need a trail of their own. */
const HERE = '(here ??= new ResponsePath(record, parent, key, plan, false))';

/** All that the code for an entry depends on. The rule itself is never in it, so the code is the same for every audience. */
export function signatureOf({ field, position, allow, masks, below }: PlanEntry): string {
  if (!isStored(field)) return `*${position}`;
  return `${allow === true && masks.length === 0 ? '' : '?'}${below.selection.scalars ? '=' : '>'}${position}`;
}

/**
 * Reads an entry into a variable, as JSON-ready data.
 *
 * @param unusual runs after any step that may have given something other than a scalar
 */
export function readSource(entry: PlanEntry, index: number, value: string, unusual = ''): string {
  const signature = signatureOf(entry);
  const args = `entries[${index}], record, state, ${HERE}`;
  if (signature.startsWith('*')) return `${value} = writeField(${args}); ${unusual}`;

  const other = `{ ${value} = writeStored(${value}, ${args}); ${unusual} }`;
  const read = `${value} = record[${quote(entry.field.source)}];
    ${
      signature.includes('>')
        ? `if (${value} !== null) ${other}`
        : `if (${isInertSource(value)}); else if (${value} instanceof Date && hasStandardFormat(${value})) ${value} = formatDate(${value}); else ${other}`
    }`;
  if (!signature.startsWith('?')) return `at = ${index}; ${read}`;
  return `at = ${index}; ${value} = verdictOf(entries[${index}], record, plan, state);
    if (${value} === true) { ${read} }
    else { ${value} = ${value} === false ? undefined : writeVerdict(${value}, ${args}); ${unusual} }`;
}

export function guardedSource(reads: readonly string[]): string {
  return `const entries = plan.entries;
  let at = 0;
  try {
    ${reads.join('\n    ')}
  } catch (error) {
    throw state.failed(error, ${HERE}, entries[at].field.name);
  }`;
}

/** `writeSameShape` writes an object that has the prototype of the last record at its place. For any other it gives undefined. */
export function sameShapeSource({ policy }: Plan): string {
  return `function writeSameShape(record, plan, prototype, state, parent, key) {
  if (typeof record !== 'object' || record === null || record.then !== undefined || prototypeOf(record) !== prototype) return undefined;
  if (state.isBacklogged || isInside(record, parent)${policy.keys ? ' || !hasKeys(record, plan.policy.keys)' : ''}) return undefined;
  ${policy.allow === true ? '' : 'const outcome = admit(record, state, new ResponsePath(record, parent, key, plan, false)); if (outcome !== ADMITTED) return outcome;'}
  state.budget.countRecords(1);
  return write(record, plan, state, parent, key, undefined);
}
function hasKeys(record, keys) {
  let count = 0;
  for (const name in record) if (name !== keys[count++]) return false;
  return count === keys.length;
}`;
}

/** Writes a property's value that is no scalar. */
export function writeStored(
  stored: unknown,
  { field, below }: PlanEntry,
  record: Dictionary,
  state: WriteState,
  here: ResponsePath,
): unknown {
  let value = stored;
  try {
    const read = typeof value === 'object' ? withIds : finishRead;
    value = read(value, field, record, here.plan as Plan, state);
    return writeDeclared(value, below, state, here, field.name);
  } catch (error) {
    throw state.failed(error, here, field.name, value);
  }
}

/* eslint-disable @typescript-eslint/no-implied-eval -- generating code is this folder's job */

/** False under `--disallow-code-generation-from-strings`, a content security policy, and the like. */
export function canGenerateCode(): boolean {
  try {
    return typeof new Function('') === 'function';
  } catch {
    return false;
  }
}

let serial = 0;

export function link<T>(source: string, own: Dictionary): T {
  const walk = { ResponsePath, ADMITTED, admit, isInside, verdictOf, writeField, writeStored, writeVerdict };
  const scope = { ...walk, formatDate, hasStandardFormat, prototypeOf: Object.getPrototypeOf, ...own };
  // The serial keeps V8 from sharing type feedback among policies whose source is equal.
  const make = new Function(...Object.keys(scope), `'use strict'; // ${serial++}\n${source}`);
  return (make as (...values: unknown[]) => T)(...Object.values(scope));
}
