// The source text that both kinds of writer share: how a record is recognised, and how its fields are read.
// The text runs inside `write(record, plan, state, parent, key, here, matchers)`, and may use the names that `link` gives it.
import type { Plan, PlanEntry } from '../../fieldset/index.js';
import { loadStateOf } from '../../records/index.js';
import type { Dictionary } from '../../utils.js';
import { isInside } from '../walk/cycles.js';
import { formatDate, hasStandardFormat } from '../walk/dates.js';
import { writeDeclared } from '../walk/declared.js';
import { writeVerdict } from '../walk/field.js';
import { finishRead, isStored, asSent } from '../walk/read-field.js';
import { admit, ADMITTED, hide } from '../walk/record.js';
import { ResponsePath } from '../walk/response-path.js';
import { verdictOf } from '../walk/verdict.js';
import type { WriteState } from '../write-state.js';
import { quote } from './quote.js';
import { holdsPromise, matchersOf, mayBeNarrowed, ruleSignature, type RuleSource } from './rules.js';

export const isJsonScalarSource = (value: string): string =>
  `(typeof ${value} === 'string' || typeof ${value} === 'number' || typeof ${value} === 'boolean' || ${value} === null)`;

/** The record's own path, which is made only when it is needed. Most records never need one. */
const HERE = '(here ??= new ResponsePath(record, parent, key, plan, false))';

const hasRules = ({ allow, masks }: PlanEntry): boolean => allow !== true || masks.length > 0;

/** All that the code for an entry depends on: how the field is read, its position in the policy, and its rules' shapes. */
export function signatureOf(entry: PlanEntry): string {
  const { field, position, allow, masks, below } = entry;
  const read = isStored(field) ? (below.selection.scalars ? '=' : '>') : '*';
  if (!hasRules(entry)) return read + position;
  return `${read}${position}?${ruleSignature(allow)}${masks.map((mask) => `|${ruleSignature(mask.allow)}`).join('')}`;
}

/** Puts the entry's verdict into the variable named `value`. */
function verdictSource({ allow, masks }: PlanEntry, index: number, value: string, rules: RuleSource): string {
  const entry = `entries[${index}]`;
  const asks = [`${value} = ${rules.ask(allow)};`];
  const [ofMask, ...others] = masks.map((mask) => rules.ask(mask.allow));
  // The interpreter chooses between the masks of several policies.
  if (others.length > 0) asks.push(`if (${value}) ${value} = undefined;`);
  else if (ofMask) asks.push(`if (${value} && (${value} = ${ofMask}) === false) ${value} = ${entry}.masks[0];`);
  return `${asks.join(' ')}
    if (${value} === undefined) ${value} = verdictOf(${entry}, record, plan, state);`;
}

/**
 * Reads an entry into the variable named `value`, as JSON-ready data. It may depend only on the entry's signature.
 *
 * @param afterWalk runs wherever the result may be `LEFT_OUT`, undefined or a placeholder
 */
export function readSource(plan: Plan, index: number, value: string, rules: RuleSource, afterWalk = ''): string {
  const entry = plan.entries[index] as PlanEntry;
  const args = `entries[${index}], record, state, ${HERE}`;
  const { scalars } = entry.below.selection;
  // With no class there is no getter to look for.
  const ifAbsent = plan.policy.classes.length === 0 ? `if (${value} === undefined) { ${afterWalk} } else ` : '';
  const byWalk = `${ifAbsent}{ ${value} = writeStored(${value}, ${args}); ${afterWalk} }`;
  const ifScalarsAreSent = `if (${isJsonScalarSource(value)}) {}
    else if (${value} instanceof Date && hasStandardFormat(${value})) ${value} = formatDate(${value});
    else ${byWalk}`;
  const read = isStored(entry.field)
    ? `${value} = record[${quote(entry.field.source)}]; ${scalars ? ifScalarsAreSent : `if (${value} === null) {} else ${byWalk}`}`
    : `${value} = writeVerdict(true, ${args}); ${afterWalk}`;
  if (!hasRules(entry)) return `at = ${index}; ${read}`;

  const sendsMask = isStored(entry.field) && scalars && entry.masks.length > 0;
  const ifMaskIsScalar = `else if (${isJsonScalarSource(`${value}.otherwise`)}) ${value} = ${value}.otherwise;`;
  return `at = ${index}; ${verdictSource(entry, index, value, rules)}
    if (${value} === true) { ${read} }
    else if (${value} === false) { ${value} = undefined; ${afterWalk} }
    ${sendsMask ? ifMaskIsScalar : ''}
    else { ${value} = writeVerdict(${value}, ${args}); ${afterWalk} }`;
}

/** Makes `matchers` ready, unless the caller has. A list does it once for all its records. */
export const matchersSource = (rules: RuleSource): string =>
  rules.hasMatchers ? 'matchers ??= matchersOf(plan, state);' : '';

/** Runs the reads. If one throws, `at` tells which field to blame. */
export function guardedSource(reads: readonly string[]): string {
  return `const entries = plan.entries;
  let at = 0, held;
  try {
    ${reads.join('\n    ')}
  } catch (error) {
    throw state.failed(error, ${HERE}, entries[at].field.name);
  }`;
}

/**
 * The function `writeSameShape`. It is `writeRecord` for the usual case, and gives undefined for any other.
 *
 * @param ownRule the expression that asks the rule for whole records
 */
export function sameShapeSource({ policy, allow }: Plan, ownRule: string, rules: RuleSource): string {
  const checkKeys = 'if (!hasKeys(record, plan.policy.keys)) return undefined;';
  const here = 'new ResponsePath(record, parent, key, plan, false)';
  const askRule = `let outcome, held;
  try { outcome = ${ownRule}; } catch (error) { throw state.failed(error, ${here}, undefined); }
  if (outcome === false) return hide(state, ${here});
  if (outcome === undefined && (outcome = admit(record, state, ${here})) !== ADMITTED) return outcome;`;
  return `${rules.text}
function writeSameShape(record, plan, prototype, state, parent, key, matchers) {
  if (typeof record !== 'object' || record === null || record.then !== undefined || prototypeOf(record) !== prototype) return undefined;
  if (state.isBacklogged || isInside(record, parent)) return undefined;
  ${policy.keys ? checkKeys : ''}
  ${matchersSource(rules)}
  ${allow === true ? '' : askRule}
  state.budget.countRecords(1);
  return write(record, plan, state, parent, key, undefined, matchers);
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
  const walk = { ResponsePath, ADMITTED, admit, hide, isInside, verdictOf, writeStored, writeVerdict };
  const scope = {
    ...walk,
    holdsPromise,
    loadStateOf,
    matchersOf,
    mayBeNarrowed,
    formatDate,
    hasStandardFormat,
    prototypeOf: Object.getPrototypeOf,
    ...own,
  };
  // The serial keeps V8 from sharing type feedback among policies whose source is equal.
  const make = new Function(...Object.keys(scope), `'use strict'; // ${serial++}\n${source}`);
  return (make as (...values: unknown[]) => T)(...Object.values(scope));
}
