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
import { quote } from './quote.js';

/** A function rule needs the interpreter anyway, and so does the original of a DTO. */
function canCompile(access: Access): boolean {
  return !hasFunction(access) && leavesOf(access).every((leaf) => isPathRule(leaf) && !leaf.ofOriginal);
}

/** The type of the one string or boolean that an `is` expects. */
function onlyTypeOf(rule: PathRule): string | undefined {
  const expected = rule.rule === 'is' && typeof rule.expected === 'object' ? rule.expected : undefined;
  const [only, ...others] = expected && 'values' in expected ? expected.values : [];
  return others.length === 0 && (typeof only === 'string' || typeof only === 'boolean') ? typeof only : undefined;
}

/** The start of a conditional, which answers for a usual value in `held` as the rule's matcher would. */
function quickSource(rule: PathRule, matcher: string): string | undefined {
  const [isNumber, isText] = ["typeof held === 'number' && held === held", "typeof held === 'string' && held !== ''"];
  if (rule.rule === 'owner') return `${isNumber} ? held === ${matcher}.number : ${isText} ? held === ${matcher}.text`;
  if (rule.rule === 'roleIn') return `${isNumber} || ${isText} ? ${matcher}.isMatch(held)`;
  const type = onlyTypeOf(rule);
  return type && `typeof held === '${type}' ? held === ${matcher}.values[0]`;
}

/** All that a rule's code depends on. */
function shapeOf(access: Access): unknown {
  if (isJoined(access)) return { [access.rule]: access.rules.map(shapeOf) };
  if (!isPathRule(access)) return access;
  return [
    access.rule,
    access.key,
    access.rule === 'related' ? shapeOf(access.where) : (onlyTypeOf(access) ?? isLazy(access)),
  ];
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

  /** An expression that asks the rule of `record`. It needs a spare variable named `held`. */
  ask(access: Access): string {
    if (typeof access === 'boolean') return String(access);
    return canCompile(access) ? `(meetsPromises ? undefined : ${this.expression(access)})` : 'undefined';
  }

  private expression(access: Access): string {
    if (typeof access === 'boolean') return String(access);
    if (isJoined(access)) return this.joined(access);
    const rule = access as PathRule;
    const matcher = `matchers[${this.matchers}]`;
    const asked = this.follow(rule, stepsOf(rule.key));
    return isLazy(rule) ? `(${matcher}.isInDoubt ? undefined : ${asked})` : asked;
  }

  private define(parameter: string, body: string): string {
    const name = `rule${this.functions.length}`;
    this.functions.push(`function ${name}(${parameter}, matchers, state) {\n  let held;\n  ${body}\n}`);
    return name;
  }

  /** Each part is asked only if those before it have left the answer open. */
  private joined({ rule, rules }: JoinedRule): string {
    const parts = rules.map((part) => this.expression(part));
    if (rule === 'not') return `((held = ${parts[0]}) === undefined ? held : !held)`;
    const open = String(rule === 'allOf');
    return parts.reduceRight((rest, part) => `((held = ${part}) !== ${open} ? held : ${rest})`, open);
  }

  /** The usual value at the end of a path is compared in line, since V8 inlines only so many calls. */
  private follow(rule: PathRule, step: PathStep): string {
    const matcher = `matchers[${this.matchers}]`;
    const inFull = `${this.step(rule, step)}(record, held, matchers, state)`;
    const read = `held = record[${quote(step.name)}]`;
    // A record may have a property that is named as the whole dotted path.
    if (step.next) return `(${quote(step.rest)} in record ? undefined : (${read}, ${inFull}))`;
    const quick = quickSource(rule, matcher);
    return `(${read}, ${quick ? `record.$__ !== undefined ? ${inFull} : ${quick} : ` : ''}${inFull})`;
  }

  /** A function that asks one property's value, or each of its items. */
  private step(rule: PathRule, { name, next }: PathStep): string {
    const ask = next || rule.rule === 'related' ? this.nestedRecord(rule, next) : this.value();
    const key = quote(name);
    return this.define(
      'record, value',
      `// A Mongoose getter may give a value for a path that wasn't loaded.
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
    const inner = next ? this.follow(rule, next) : this.expression(rule.rule === 'related' && rule.where);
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
