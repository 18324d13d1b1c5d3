// Rules as the library holds them. They are plain data, so that they can be printed, compared and put into a query.
import type { Awaitable } from '../../utils.js';
import type { FieldContext } from '../context.js';
import type { Role } from '../roles.js';
import type { Viewer } from '../viewer.js';
import type { Expectation } from './expectation.js';

interface ReadsRecord {
  /** It is asked of the value that a DTO was made from, and not of the DTO. */
  readonly ofOriginal?: boolean;
}

export interface OwnerRule extends ReadsRecord {
  readonly rule: 'owner';
  /** A dotted path of the record. */
  readonly key: string;
}

export interface RoleInRule extends ReadsRecord {
  readonly rule: 'roleIn';
  readonly key: string;
  readonly roles: readonly Role[];
}

export interface IsRule extends ReadsRecord {
  readonly rule: 'is';
  readonly key: string;
  readonly expected: Expectation | ((viewer: Viewer) => unknown);
}

export interface RelatedRule extends ReadsRecord {
  readonly rule: 'related';
  readonly key: string;
  /** What one record at the path must pass. It is a boolean where the viewer's roles have settled it. */
  readonly where: Access;
}

export interface FunctionRule extends ReadsRecord {
  readonly rule: 'function';
  readonly test: (record: unknown, context: FieldContext) => Awaitable<unknown>;
  /** The paths that the app says it reads, starting at the record that it is given. */
  readonly needs?: readonly string[];
  /** The field's name in the policy that the function was written for, where another policy renames the field. */
  readonly field?: string;
}

export interface JoinedRule {
  readonly rule: 'allOf' | 'anyOf' | 'not';
  readonly rules: readonly RuleNode[];
}

/** A rule that compares the values at a path with something. */
export type ValueRule = OwnerRule | RoleInRule | IsRule;

export type PathRule = ValueRule | RelatedRule;

/** Any rule but `allOf`, `not` and a list. */
export type LeafRule = Role | { readonly rule: 'signedIn' } | PathRule | FunctionRule;

export type RuleNode = LeafRule | JoinedRule;

/** Yes, no, or the rule that is left to ask. */
export type Access = boolean | RuleNode;

export function isJoined(access: Access): access is JoinedRule {
  return typeof access === 'object' && 'rules' in access;
}

export function isPathRule(access: Access): access is PathRule {
  return typeof access === 'object' && 'key' in access;
}

export function isFunctionRule(access: Access): access is FunctionRule {
  return typeof access === 'object' && access.rule === 'function';
}
