// Generates the code that asks a plan's rules. It holds their shape: the paths, and how the parts are joined. What a
// value is compared with comes from `matchers`, a list that is made for each response, so no viewer is ever in the code.
//
// A generated function gives true or false for the usual record. For any doubt, and for anything else that takes
// care, it gives undefined, and the interpreter then asks the whole rule again.
import type { Plan } from '../../fieldset/index.js';
import {
  type Access,
  hasFunction,
  isJoined,
  isPathRule,
  type JoinedRule,
  leavesOf,
  type Matcher,
  type PathRule,
  type PathStep,
  stepsOf,
  type ValueRule,
} from '../../policy/index.js';
import { isPartial } from '../../records/index.js';
import { type Dictionary, isThenable, remember, toList } from '../../utils.js';
import { LONG_LIST } from '../rules/searched-lists.js';
import type { WriteState } from '../write-state.js';

/** A function rule needs the interpreter anyway, and so does the original of a DTO. */
function canCompile(access: Access): boolean {
  return !hasFunction(access) && leavesOf(access).every((leaf) => isPathRule(leaf) && !leaf.ofOriginal);
}

/** All that a rule's code depends on. */
function shapeOf(access: Access): unknown {
  if (isJoined(access)) return { [access.rule]: access.rules.map(shapeOf) };
  if (!isPathRule(access)) return access;
  // Each kind has a matcher of its own, and V8 is quickest where a call meets only one.
  return [access.rule, access.key, access.rule === 'related' ? shapeOf(access.where) : isLazy(access)];
}

const isLazy = (rule: PathRule): boolean => rule.rule === 'is' && typeof rule.expected === 'function';

const signatures = new WeakMap<object, string>();

export function ruleSignature(access: Access): string {
  if (typeof access !== 'object') return access === true ? '' : `(${access})`;
  return remember(signatures, access, () => (canCompile(access) ? JSON.stringify(shapeOf(access)) : '?'));
}

/** The comparisons of a rule, in the order in which its code numbers them. */
function valueRulesOf(access: Access): ValueRule[] {
  return leavesOf(access)
    .filter(isPathRule)
    .flatMap((leaf) => (leaf.rule === 'related' ? valueRulesOf(leaf.where) : leaf));
}

function accessesOf({ allow, entries }: Plan): Access[] {
  return [allow, ...entries.flatMap((entry) => [entry, ...entry.masks].map((one) => one.allow))];
}

const valueRules = new WeakMap<Plan, ValueRule[]>();

/** What generated code takes as `matchers`, for this plan and this viewer. */
export function matchersOf(plan: Plan, state: WriteState): Matcher[] {
  const known = state.matchers?.get(plan);
  if (known) return known;
  const rules =
    valueRules.get(plan) ?? remember(valueRules, plan, () => accessesOf(plan).filter(canCompile).flatMap(valueRulesOf));
  const { tests } = state.response;
  const matchers = rules.map((rule) => tests.matcherOf(rule));
  // A response of one record is spared the map.
  if (state.budget.records > 1) (state.matchers ??= new Map()).set(plan, matchers);
  return matchers;
}

/** Whether a null or a list could be what is left of a relation that a query has narrowed. */
export function mayBeNarrowed(record: Dictionary, name: string, value: unknown, state: WriteState): boolean {
  return state.response.findings.queries?.hasNarrowed === true || isPartial(record, name, value);
}

/** Looks only at the start of a long list, which many records may share. */
export const holdsPromise = (value: unknown): boolean => toList(value).slice(0, LONG_LIST).some(isThenable);

/**
 * The interpreter reads the value again, so a getter that gives a promise does its work twice, and nothing waits for the
 * first promise. Once that has happened, the plan's rules are left to the interpreter.
 */
const GIVE_UP = `var meetsPromises = false;
function giveUp(value, state) {
  if (!holdsPromise(value)) return;
  meetsPromises = true;
  state.abandon(value);
}`;

/** The source of one plan's rules. Ask for them in order: the plan's own, and then each entry's with its masks. */
export class RuleSource {
  private readonly functions: string[] = [];
  private matchers = 0;

  get text(): string {
    return [GIVE_UP, ...this.functions].join('\n');
  }

  get hasMatchers(): boolean {
    return this.matchers > 0;
  }

  /** An expression that asks the rule of `record`. */
  ask(access: Access): string {
    if (typeof access === 'boolean') return String(access);
    return canCompile(access) ? `(meetsPromises ? undefined : ${this.expression(access)})` : 'undefined';
  }

  private expression(access: Access): string {
    if (typeof access === 'boolean') return String(access);
    return `${isJoined(access) ? this.joined(access) : this.leaf(access as PathRule)}(record, matchers, state)`;
  }

  private define(parameter: string, body: string): string {
    const name = `rule${this.functions.length}`;
    this.functions.push(`function ${name}(${parameter}, matchers, state) {\n  ${body}\n}`);
    return name;
  }

  private joined({ rule, rules }: JoinedRule): string {
    const parts = rules.map((part) => this.expression(part));
    if (rule === 'not')
      return this.define('record', `const truth = ${parts[0]}; return truth === undefined ? truth : !truth;`);
    const goesOn = rule === 'allOf';
    const asks = parts.map((part) => `if ((truth = ${part}) !== ${goesOn}) return truth;`);
    return this.define('record', `let truth;\n  ${asks.join('\n  ')}\n  return ${goesOn};`);
  }

  private leaf(rule: PathRule): string {
    if (!isLazy(rule)) return this.step(rule, stepsOf(rule.key));
    const matcher = `matchers[${this.matchers}]`;
    const follow = this.step(rule, stepsOf(rule.key));
    return this.define('record', `return ${matcher}.isInDoubt ? undefined : ${follow}(record, matchers, state);`);
  }

  /** Reads one property, and asks its value or each of its items. */
  private step(rule: PathRule, { name, rest, next }: PathStep): string {
    const ask = next || rule.rule === 'related' ? this.nestedRecord(rule, next) : this.value();
    const key = JSON.stringify(name);
    return this.define(
      'record',
      `${next ? `if (${JSON.stringify(rest)} in record) return undefined;` : ''}
  const value = record[${key}];
  // A Mongoose getter may give a value for a path that wasn't loaded.
  if (record.$__ !== undefined && loadStateOf(record, ${key}, value) !== 'whole') return giveUp(value, state);
  if (typeof value !== 'object' || (value !== null && !Array.isArray(value)))
    return ${ask}(value, matchers, state) ?? giveUp(value, state);
  if (mayBeNarrowed(record, ${key}, value, state)) return giveUp(value, state);
  if (value === null) return ${ask}(value, matchers, state);
  if (value.length >= ${LONG_LIST}) return giveUp(value, state);
  for (let index = 0; index < value.length; index++) {
    const truth = ${ask}(value[index], matchers, state);
    if (truth !== false) return truth ?? giveUp(value, state);
  }
  return false;`,
    );
  }

  /** The end of a path. Of objects, only an ObjectId and a date are plain values. */
  private value(): string {
    return this.define(
      'value',
      `const isPlain = typeof value === 'object' ? value === null || value.toHexString !== undefined || value instanceof Date : value !== undefined;
  return isPlain ? matchers[${this.matchers++}].test(value) : undefined;`,
    );
  }

  /** A record on the way, as opposed to a promise, a collection, an ORM's wrapper, an id or a date. */
  private nestedRecord(rule: PathRule, next: PathStep | undefined): string {
    const inner = next
      ? `${this.step(rule, next)}(record, matchers, state)`
      : this.expression(rule.rule === 'related' && rule.where);
    return this.define(
      'record',
      `// A finder may have asked the database, and then a related record lacks what the rule reads.
  if (state.response.findings.queries?.found.hasAnswers) return undefined;
  if (record === null) return false;
  const isRecord = typeof record === 'object' && record.then === undefined && record[Symbol.iterator] === undefined &&
    record.isInitialized === undefined && record.toHexString === undefined && record.getTime === undefined;
  return isRecord ? ${inner} : undefined;`,
    );
  }
}
