import { PolicyError } from '../../errors.js';
import { isObject, toList } from '../../utils.js';
import { isRole, type Role } from '../viewer.js';
import { join } from './combine.js';
import { readExpectation } from './expectation.js';
import type { FunctionRule, RuleNode } from './model.js';
import type { JoinedRuleOn, OneOrAny, PathRuleOn } from './types.js';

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

/** Grants where the value at the path is as expected. */
export function is<Path extends string>(path: Path, expected: unknown): PathRuleOn<Path> {
  if (typeof path !== 'string' || path === '') {
    throw new PolicyError("is() needs a property and then a value, as in is('status', 'open').");
  }
  const read = typeof expected === 'function' ? expected : readExpectation(expected);
  if (typeof read === 'string') throw new PolicyError(`is('${path}', …) was given ${read}.`);
  return Object.freeze({ rule: 'is', key: path, expected: read });
}

/** Grants where a record at the path passes the rule, whose paths start at that record. */
export function related<Path extends string>(path: Path, ...given: [rule: unknown]): PathRuleOn<Path> {
  if (typeof path !== 'string' || path === '' || given.length !== 1) {
    throw new PolicyError(
      "related() needs a relation and then one rule, as in related('ticket', owner('requesterId')). Join several with allOf().",
    );
  }
  return Object.freeze({ rule: 'related', key: path, where: toRule(`related('${path}', …)`, given[0]) });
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

const MAKERS: unknown[] = [owner, roleIn, is, related, allOf, not];
const KINDS: unknown[] = ['signedIn', 'owner', 'roleIn', 'is', 'related', 'allOf', 'anyOf', 'not'];

function toNode(subject: string, rule: unknown): RuleNode {
  if (isRole(rule) || (isObject(rule) && KINDS.includes(rule.rule))) return rule as RuleNode;
  if (typeof rule === 'function' && !MAKERS.includes(rule)) {
    return { rule: 'function', test: rule as FunctionRule['test'] };
  }
  const cause = rule === undefined ? 'undefined, often from a circular import' : 'something that is no rule';
  throw new PolicyError(
    `${subject} allows ${cause}. Give it a role, signedIn, owner(path), roleIn(path), is(path, value) or a function.`,
  );
}

/** Checks an `allow`, and makes one rule of a list. */
export function toRule(subject: string, allow: unknown): RuleNode {
  const rules = Array.from(toList(allow), (rule) => toNode(subject, rule));
  return rules.length === 1 ? (rules[0] as RuleNode) : join('anyOf', rules);
}
