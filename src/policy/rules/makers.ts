import { PolicyError } from '../../errors.js';
import { isObject, toList } from '../../utils.js';
import { isRole, type RoleName } from '../roles.js';
import type { Viewer } from '../viewer.js';
import { join } from './combine.js';
import { readExpectation } from './expectation.js';
import type { FunctionRule, RuleNode } from './model.js';
import type { Bounds, ObjectIdLike, RecordAt } from './path-types.js';
import type {
  AnyRule,
  Both,
  Capturing,
  Known,
  Part,
  PartOver,
  PathRulesIn,
  TypedJoinedRule,
  TypedPathRule,
} from './types.js';

type Comparable = string | number | bigint | boolean | Date | ObjectIdLike | null;

const isPath = (path: unknown): boolean => typeof path === 'string' && path !== '';

/**
 * Grants to any viewer who has an id or a user.
 *
 * @example
 * definePolicy<User>({ name: 'user', fields: { name: true, email: { allow: signedIn } } });
 */
export const signedIn: { readonly rule: 'signedIn' } = Object.freeze({ rule: 'signedIn' });

/**
 * Grants where the value at `path` is the viewer's id. Ids compare as text, so `7` matches `'7'`.
 *
 * @param path A property, or a dotted path through relations and lists. Any item of a list will do.
 * @example
 * definePolicy<Article>({ name: 'article', fields: { body: { allow: ['editor', owner('author.id')] } } });
 * @throws PolicyError if the path is empty.
 */
export function owner<Path extends string>(path: Path): TypedPathRule<Path> {
  if (!isPath(path)) {
    throw new PolicyError("owner() needs the property that holds the owner's id, as in owner('authorId').");
  }
  return Object.freeze({ rule: 'owner', key: path });
}

/**
 * Grants where the viewer has a role in the record's organisation, team or project, as `viewer.rolesIn` tells.
 *
 * @param path The property or dotted path that holds the organisation's id.
 * @param roles Any one of them will do, or one above it in the hierarchy. With none, any member is granted.
 * @example
 * definePolicy({ name: 'employee', allow: roleIn('orgId'), fields: { salary: { allow: roleIn('orgId', 'hr') } } });
 * @throws PolicyError if the path is empty, or a role is no string or number.
 */
export function roleIn<Path extends string>(path: Path, ...roles: RoleName[]): TypedPathRule<Path> {
  if (!isPath(path) || !roles.every(isRole)) {
    throw new PolicyError("roleIn() needs the property that holds an id, and then roles, as in roleIn('orgId', 'hr').");
  }
  return Object.freeze({ rule: 'roleIn', key: path, roles });
}

/**
 * Grants where the value at `path` is as expected. A value that wasn't loaded never grants, even under `not`.
 *
 * @param path A property, or a dotted path through relations and lists. Any item of a list will do.
 * @param expected A value, a list of which any will do, or bounds on a number or a date. It may also be a synchronous
 * function of the viewer that gives one of these. That is called once in a request, and never grants if its result is
 * or holds `null` or `undefined`.
 * @example
 * definePolicy<{ status: 'draft' | 'open' | 'closed'; priority: number; publishAt: Date }>({
 *   name: 'ticket',
 *   allow: allOf(is('status', ['open', 'closed']), is('publishAt', () => ({ lte: new Date() }))),
 *   fields: { status: true, priority: { allow: is('priority', { lt: 3 }) } },
 * });
 * @throws PolicyError if the path is empty, the value is `undefined` or an object, or the bounds are empty or unknown.
 */
export function is<
  Path extends string,
  // Never inferred. As a type parameter it keeps the literals in a list from widening to `string`.
  Value extends Comparable | undefined,
  Expected extends Comparable | readonly Value[] | Bounds<Value | { toFixed(): string }>,
>(
  path: Path,
  expected: Expected | ((viewer: Viewer) => Expected | undefined),
): TypedPathRule<Path, { expected: Expected }> {
  if (!isPath(path)) throw new PolicyError("is() needs a property and then a value, as in is('status', 'open').");
  // A second value would be dropped in silence, and under `not` that grants.
  if (arguments.length > 2)
    throw new PolicyError(`is('${path}', …) takes one value. For any of several, give it a list.`);
  const read = typeof expected === 'function' ? expected : readExpectation(expected);
  if (typeof read === 'string') throw new PolicyError(`is('${path}', …) was given ${read}.`);
  return Object.freeze({ rule: 'is', key: path, expected: read });
}

/**
 * Grants where a record at `path` passes a rule, whose paths start at that record. In a list, one record must pass all
 * of the rule. Where there is no such record, it refuses.
 *
 * @param path A relation, or a dotted path of relations.
 * @param given One rule, or a list of which any will do.
 * @example
 * const mayReadTicket = [owner('requesterId'), related('watchers', allOf(owner('userId'), is('muted', false)))];
 * definePolicy({ name: 'ticket', allow: mayReadTicket, fields: { subject: true } });
 * definePolicy({ name: 'reply', allow: related('ticket', mayReadTicket), fields: { body: true } });
 * @throws PolicyError if the path is empty, or if it isn't followed by exactly one rule or list.
 */
export function related<Path extends string, Where extends AnyRule, T = unknown>(
  path: Path,
  ...given: [rule: Where | Part<Known<RecordAt<T, Path>>>]
): TypedPathRule<Path, { where: Where }, T> {
  if (!isPath(path) || given.length !== 1) {
    throw new PolicyError(
      "related() needs a relation and then one rule, as in related('ticket', owner('requesterId')). Join several with allOf().",
    );
  }
  return Object.freeze({ rule: 'related', key: path, where: toRule(`related('${path}', …)`, given[0]) });
}

/**
 * Grants where each of the rules does.
 *
 * @param rules Each is a rule, or a list of which any will do.
 * @example
 * definePolicy<User>({ name: 'user', fields: { salary: { allow: allOf(['hr', 'admin'], not(owner('id'))) } } });
 * @throws PolicyError if it is given no rules, or something that is no rule.
 */
export function allOf<
  T = unknown,
  Path extends string = never,
  Own = unknown,
  Parts extends unknown[] = PartOver<Known<T> & Own, Path>[],
>(...rules: Capturing<Parts, Part<Known<T>, Own>[]>): TypedJoinedRule<Both<T, Own>, PathRulesIn<Known<Parts[number]>>> {
  if (rules.length === 0) {
    throw new PolicyError('allOf() has no rules, and would grant to everyone. Give it some, or leave `allow` out.');
  }
  const checked = rules.map((rule) => toRule('allOf()', rule));
  return join('allOf', checked);
}

/**
 * Grants where the rule definitely refuses. A path that wasn't loaded, or a function that gives no boolean, never grants.
 *
 * @param given One rule, or a list of which none may grant.
 * @example
 * definePolicy({ name: 'post', allow: not(['banned', is('status', 'draft')]), fields: { title: true } });
 * @throws PolicyError if it isn't given exactly one rule or list.
 */
export function not<
  T = unknown,
  Path extends string = never,
  Own = unknown,
  Parts extends [unknown] = [PartOver<Known<T> & Own, Path>],
>(
  ...given: Capturing<Parts, [rule: Part<Known<T>, Own>]>
): TypedJoinedRule<Both<T, Own>, PathRulesIn<Known<Parts[number]>>> {
  if (given.length > 1) {
    throw new PolicyError('not() takes one rule. For none of several, give it a list: not([a, b]).');
  }
  return join('not', [toRule('not()', given[0])]);
}

// A new rule goes in both. MAKERS catches `allow: owner`, which would otherwise pass for a function rule.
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
