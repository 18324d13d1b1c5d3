// Takes rules apart, and puts them together.
import { remember } from '../../utils.js';
import {
  type Access,
  type FunctionRule,
  isFunctionRule,
  isJoined,
  isPathRule,
  type JoinedRule,
  type LeafRule,
  type RuleNode,
} from './model.js';

/** The parts of a rule that aren't joins. It doesn't look inside `related`. */
export function leavesOf(access: Access): LeafRule[] {
  if (typeof access === 'boolean') return [];
  return isJoined(access) ? access.rules.flatMap(leavesOf) : [access];
}

/** The same rule with each leaf replaced. It doesn't look inside `related`. */
export function mapLeaves(access: Access, replace: (leaf: LeafRule) => RuleNode): Access {
  if (typeof access === 'boolean') return access;
  if (!isJoined(access)) return replace(access);
  return { ...access, rules: access.rules.map((rule) => mapLeaves(rule, replace) as RuleNode) };
}

/** The same rule with each function replaced. `prefix` is the path to the function's record, with a dot at its end. */
export function mapFunctions(
  access: Access,
  replace: (rule: FunctionRule, prefix: string) => FunctionRule,
  prefix = '',
): Access {
  if (!hasFunction(access)) return access;
  return mapLeaves(access, (leaf) => {
    if (isFunctionRule(leaf)) return replace(leaf, prefix);
    if (!isPathRule(leaf) || leaf.rule !== 'related') return leaf;
    return { ...leaf, where: mapFunctions(leaf.where, replace, `${prefix}${leaf.key}.`) };
  });
}

/** Tells each function in a rule which of the `needs` beside it lie below the record that it is given. */
export function withNeeds(access: Access, needs: readonly string[] | undefined): Access {
  if (!needs) return access;
  return mapFunctions(access, (rule, prefix) => ({
    ...rule,
    needs: needs.filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length)),
  }));
}

/** The function rules anywhere in a rule. A function of the viewer in `is` is not one, as it never sees the record. */
export function functionsOf(access: Access): FunctionRule[] {
  return leavesOf(access).flatMap((leaf) => {
    if (isFunctionRule(leaf)) return [leaf];
    return isPathRule(leaf) && leaf.rule === 'related' ? functionsOf(leaf.where) : [];
  });
}

export const hasFunction = (access: Access): boolean => functionsOf(access).length > 0;

/** The paths at which a rule compares a value, starting at the record. */
export function pathsOf(access: Access): string[] {
  return leavesOf(access)
    .filter(isPathRule)
    .flatMap((leaf) => (leaf.rule === 'related' ? pathsOf(leaf.where).map((path) => `${leaf.key}.${path}`) : leaf.key));
}

/** Roles cost least, then paths, and then functions. */
function costOf(rule: RuleNode): number {
  if (hasFunction(rule)) return 2;
  return leavesOf(rule).some(isPathRule) ? 1 : 0;
}

/** Cheap rules come first, as they may spare a function its query. */
export function join(rule: JoinedRule['rule'], rules: readonly RuleNode[]): JoinedRule {
  return Object.freeze({ rule, rules: rules.toSorted((a, b) => costOf(a) - costOf(b)) });
}

const functionIds = new WeakMap<object, number>();
let functionCount = 0;

/** A text that is equal for two rules only if they always decide alike. Functions count by their identity. */
export function ruleKey(rule: RuleNode): string {
  return JSON.stringify(rule, function (this: Record<string, unknown>, key, value: unknown) {
    if (typeof value === 'function') return { function: remember(functionIds, value, () => ++functionCount) };
    // JSON has no BigInt, writes Infinity as null, and writes a date as text.
    if (typeof value === 'bigint' || typeof value === 'number') return { number: String(value) };
    return this[key] === value ? value : { date: value };
  });
}

/** Grants where both do. What they share is asked once. */
export function bothRules(a: Access, b: Access): Access {
  if (a === true || b === false || a === b) return b;
  if (b === true || a === false) return a;
  const partsOf = (rule: RuleNode): readonly RuleNode[] =>
    isJoined(rule) && rule.rule === 'allOf' ? rule.rules : [rule];
  const byKey = new Map([...partsOf(a), ...partsOf(b)].map((rule) => [ruleKey(rule), rule]));
  const rules = [...byKey.values()];
  return rules.length === 1 ? (rules[0] as RuleNode) : join('allOf', rules);
}
