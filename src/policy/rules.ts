import { PolicyError } from '../errors.js';
import { type Awaitable, isObject, toList } from '../language.js';
import type { FieldContext } from './context.js';
import { isRole, type Role } from './viewer.js';

export interface PathRule<Path extends string = string> {
  readonly rule: 'owner' | 'roleIn';
  readonly key: Path;
  readonly roles?: readonly Role[];
}

interface JoinedRule<T, Path extends string> {
  readonly rule: 'allOf' | 'anyOf' | 'not';
  readonly rules: readonly RuleOver<T, Path>[];
}

export type FunctionRule<T = unknown> = (record: T, context: FieldContext) => Awaitable<boolean>;

export type SimpleRule<T = unknown, Path extends string = string> =
  Role | { readonly rule: 'signedIn' } | PathRule<Path> | FunctionRule<T>;

type RuleOver<T, Path extends string> = SimpleRule<T, Path> | JoinedRule<T, Path>;

type OneOrAny<T, Path extends string> = RuleOver<T, Path> | readonly RuleOver<T, Path>[];

/** One way to be granted a field: a role, `signedIn`, `owner`, `roleIn`, `allOf`, `not`, or a function that gives `true`. */
export type Rule<T = unknown> =
  RuleOver<T, KeyOf<T>> | ((PathRule | JoinedRule<T, string>) & Reading<PathsOf<Given<T>>>);

/** Yes, no, or the rule that is left to ask. */
export type Access = boolean | Rule;

export type KeyOf<T> = unknown extends T ? string : Extract<keyof T, string>;

type Item<T> = T extends string ? T : T extends Iterable<infer One> | PromiseLike<infer One> ? Item<One> : T;

/** Keeps the compiler from guessing the record's type from a path, as `NoInfer` does from TypeScript 5.4. */
type Given<T> = [T][T extends unknown ? 0 : never];

interface Reading<Paths> {
  /** Never set: it lets the compiler check the rule's paths. */
  readonly reads?: Paths;
}

// A path is compared with the record a name at a time. Listing the paths of entities that refer to each other takes minutes.
type Split<Path> = string extends Path
  ? never
  : Path extends `${infer Name}.${infer Rest}`
    ? // Made from the inside out, or the compiler takes it for endless and stops comparing after three names.
      Split<Rest> extends infer Below
      ? { path: Path; name: Name; rest: Below }
      : never
    : { path: Path };

type PathsOf<T> = unknown extends T
  ? unknown
  : T extends Date | string | number | boolean | ((...args: never[]) => unknown)
    ? never
    : { path: keyof T } | { [Name in keyof T]-?: { name: Name; rest: PathsOf<Item<T[Name]>> } }[keyof T];

type PathRuleOn<Path extends string> = PathRule<Path> & Reading<Split<Path>>;
type JoinedRuleOn<T, Path extends string> = JoinedRule<T, Path> & Reading<Split<Path>>;

/** Grants to any viewer that has an id or a user. */
export const signedIn: { readonly rule: 'signedIn' } = Object.freeze({ rule: 'signedIn' });

/** Grants where the value at the path is the viewer's id. The path may cross relations and lists. */
export function owner<Path extends string>(path: Path): PathRuleOn<Path> {
  if (typeof path !== 'string' || path === '') {
    throw new PolicyError("owner() needs the property that holds the owner's id, as in owner('authorId').");
  }
  return Object.freeze({ rule: 'owner', key: path });
}

/** Grants where `viewer.rolesIn[the value at the path]` holds one of the roles. With no role named, any member. */
export function roleIn<Path extends string>(path: Path, ...roles: Role[]): PathRuleOn<Path> {
  if (typeof path !== 'string' || path === '' || !roles.every(isRole)) {
    throw new PolicyError("roleIn() needs the property that holds an id, and then roles, as in roleIn('orgId', 'hr').");
  }
  return Object.freeze({ rule: 'roleIn', key: path, roles });
}

/** Grants where each of the rules does. An argument may be a list, meaning any of it. */
export function allOf<T = unknown, Path extends string = never>(...rules: OneOrAny<T, Path>[]): JoinedRuleOn<T, Path> {
  if (rules.length === 0) {
    throw new PolicyError('allOf() has no rules, and would grant to everyone. Give it some, or leave `allow` out.');
  }
  const checked = rules.map((rule) => toRule('allOf()', rule));
  return join('allOf', checked) as JoinedRuleOn<T, Path>;
}

/** Grants where the rule definitely refuses. A missing key, or a function that gives no boolean, never grants. */
export function not<T = unknown, Path extends string = never>(
  ...given: [rule: OneOrAny<T, Path>]
): JoinedRuleOn<T, Path> {
  if (given.length > 1)
    throw new PolicyError('not() takes one rule. For none of several, give it a list: not([a, b]).');
  return join('not', [toRule('not()', given[0])]) as JoinedRuleOn<T, Path>;
}

const MAKERS: unknown[] = [owner, roleIn, allOf, not];
const KINDS: unknown[] = ['signedIn', 'owner', 'roleIn', 'allOf', 'anyOf', 'not'];

/** Checks an `allow`, and makes one rule of a list. */
export function toRule(path: string, allow: unknown): Rule {
  const rules = Array.from(toList(allow), (rule) => {
    const isFunction = typeof rule === 'function' && !MAKERS.includes(rule);
    if (isRole(rule) || isFunction || (isObject(rule) && KINDS.includes(rule.rule))) return rule as Rule;
    const cause = rule === undefined ? 'undefined, often from a circular import' : 'something that is no rule';
    throw new PolicyError(
      `${path} allows ${cause}. Give it a role, signedIn, owner(path), roleIn(path) or a function.`,
    );
  });
  return rules.length === 1 ? (rules[0] as Rule) : join('anyOf', rules);
}

export function isJoined(rule: Rule): rule is JoinedRule<unknown, string> {
  return typeof rule === 'object' && 'rules' in rule;
}

/** The roles, paths and functions that a rule is made of. */
function partsOf(access: Access): SimpleRule[] {
  if (typeof access === 'boolean') return [];
  return isJoined(access) ? access.rules.flatMap(partsOf) : [access];
}

export const hasFunction = (access: Access): boolean => partsOf(access).some((rule) => typeof rule === 'function');

/** The paths of the record that a rule's `owner` and `roleIn` read. */
export function pathsOf(access: Access): string[] {
  return partsOf(access).flatMap((rule) => (typeof rule === 'object' && 'key' in rule ? rule.key : []));
}

/** Cheap rules come first, as they may spare a function its query. */
export function join(rule: JoinedRule<unknown, string>['rule'], rules: readonly Rule[]): Rule {
  const cost = (one: Rule): number => (hasFunction(one) ? 2 : Math.min(pathsOf(one).length, 1));
  return Object.freeze({ rule, rules: rules.toSorted((a, b) => cost(a) - cost(b)) });
}

/** Grants where both do. What they share is asked once. */
export function bothRules(a: Access, b: Access): Access {
  if (a === true || b === false || a === b) return b;
  if (b === true || a === false) return a;
  const each = (rule: Rule): readonly Rule[] => (isJoined(rule) && rule.rule === 'allOf' ? rule.rules : [rule]);
  const keyOf = (rule: Rule): unknown => (hasFunction(rule) ? rule : JSON.stringify(rule));
  const rules = [...new Map([...each(a), ...each(b)].map((rule) => [keyOf(rule), rule])).values()];
  return rules.length === 1 ? (rules[0] as Rule) : join('allOf', rules);
}

/** A rule as its author wrote it. */
export function printRule(rule: Rule): string {
  if (typeof rule === 'function') return /^(allow)?$/.test(rule.name) ? 'a function' : `${rule.name}()`;
  if (typeof rule !== 'object') return typeof rule === 'string' ? `'${rule}'` : String(rule);
  if (rule.rule === 'signedIn') return rule.rule;
  const parts = (isJoined(rule) ? rule.rules : [rule.key, ...(rule.roles ?? [])]).map(printRule).join(', ');
  return rule.rule === 'anyOf' ? `[${parts}]` : `${rule.rule}(${parts})`;
}
