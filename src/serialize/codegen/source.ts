// The source text that both kinds of writer share: how a record is recognised, and how its fields are read.
// The text runs inside `write(record, plan, state, parent, key, here)`, and may use the names that `link` gives it.
import type { Plan, PlanEntry } from '../../fieldset/index.js';
import type { Dictionary } from '../../utils.js';
import { isInside } from '../walk/cycles.js';
import { formatDate, hasStandardFormat } from '../walk/dates.js';
import { writeDeclared } from '../walk/declared.js';
import { writeField, writeVerdict } from '../walk/field.js';
import { finishRead, isStored, asSent } from '../walk/read-field.js';
import { admit, ADMITTED } from '../walk/record.js';
import { ResponsePath } from '../walk/response-path.js';
import { verdictOf } from '../walk/verdict.js';
import type { WriteState } from '../write-state.js';

/** Every name enters the source through this, so a name can never become code. */
export const quote = (name: string): string => JSON.stringify(name);

export const isJsonScalarSource = (value: string): string =>
  `(typeof ${value} === 'string' || typeof ${value} === 'number' || typeof ${value} === 'boolean' || ${value} === null)`;

/** The record's own path, which is made only when it is needed. Most records never need one. */
const HERE = '(here ??= new ResponsePath(record, parent, key, plan, false))';

const hasRules = ({ allow, masks }: PlanEntry): boolean => allow !== true || masks.length > 0;

/**
 * All that the code for an entry depends on: how the field is read, and its position in the policy. The rule itself
 * is not a part of it, so the code is the same for every audience.
 */
export function signatureOf(entry: PlanEntry): string {
  if (!isStored(entry.field)) return `*${entry.position}`;
  return `${hasRules(entry) ? '?' : ''}${entry.below.selection.scalars ? '=' : '>'}${entry.position}`;
}

/**
 * Reads an entry into the variable named `value`, as JSON-ready data. It may depend only on the entry's signature.
 *
 * @param afterWalk runs after each call of the walk, whose result may be `LEFT_OUT`, undefined or a placeholder
 */
export function readSource(entry: PlanEntry, index: number, value: string, afterWalk = ''): string {
  const args = `entries[${index}], record, state, ${HERE}`;
  if (!isStored(entry.field)) return `${value} = writeField(${args}); ${afterWalk}`;

  const byWalk = `{ ${value} = writeStored(${value}, ${args}); ${afterWalk} }`;
  const ifScalarsAreSent = `if (${isJsonScalarSource(value)}) {}
    else if (${value} instanceof Date && hasStandardFormat(${value})) ${value} = formatDate(${value});
    else ${byWalk}`;
  const read = `${value} = record[${quote(entry.field.source)}];
    ${entry.below.selection.scalars ? ifScalarsAreSent : `if (${value} !== null) ${byWalk}`}`;
  if (!hasRules(entry)) return `at = ${index}; ${read}`;

  return `at = ${index}; ${value} = verdictOf(entries[${index}], record, plan, state);
    if (${value} === true) { ${read} }
    else { ${value} = ${value} === false ? undefined : writeVerdict(${value}, ${args}); ${afterWalk} }`;
}

/** Runs the reads. If one throws, `at` tells which field to blame. */
export function guardedSource(reads: readonly string[]): string {
  return `const entries = plan.entries;
  let at = 0;
  try {
    ${reads.join('\n    ')}
  } catch (error) {
    throw state.failed(error, ${HERE}, entries[at].field.name);
  }`;
}

/** The function `writeSameShape`. It is `writeRecord` for the usual case, and gives undefined for any other. */
export function sameShapeSource({ policy }: Plan): string {
  const checkKeys = 'if (!hasKeys(record, plan.policy.keys)) return undefined;';
  const askRule = `const outcome = admit(record, state, new ResponsePath(record, parent, key, plan, false));
  if (outcome !== ADMITTED) return outcome;`;
  return `function writeSameShape(record, plan, prototype, state, parent, key) {
  if (typeof record !== 'object' || record === null || record.then !== undefined || prototypeOf(record) !== prototype) return undefined;
  if (state.isBacklogged || isInside(record, parent)) return undefined;
  ${policy.keys ? checkKeys : ''}
  ${policy.allow === true ? '' : askRule}
  state.budget.countRecords(1);
  return write(record, plan, state, parent, key, undefined);
}
function hasKeys(record, keys) {
  let count = 0;
  for (const name in record) if (name !== keys[count++]) return false;
  return count === keys.length;
}`;
}

/** Generated code calls this for a property's value that it doesn't write itself. */
export function writeStored(
  stored: unknown,
  { field, below }: PlanEntry,
  record: Dictionary,
  state: WriteState,
  here: ResponsePath,
): unknown {
  let value = stored;
  try {
    // An object needs none of the other steps of `finishRead`, since a stored field has no transform.
    const read = typeof value === 'object' ? asSent : finishRead;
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

/** Compiles the source of a writer. It sees the walk's functions, and those in `own`, which may replace them. */
export function link<T>(source: string, own: Dictionary): T {
  const walk = { ResponsePath, ADMITTED, admit, isInside, verdictOf, writeField, writeStored, writeVerdict };
  const scope = { ...walk, formatDate, hasStandardFormat, prototypeOf: Object.getPrototypeOf, ...own };
  // The serial keeps V8 from sharing type feedback among policies whose source is equal.
  const make = new Function(...Object.keys(scope), `'use strict'; // ${serial++}\n${source}`);
  return (make as (...values: unknown[]) => T)(...Object.values(scope));
}
