import { PolicyError } from '../errors.js';
import { type Awaitable, isObject, toList } from '../language.js';
import type { FieldContext } from './context.js';
import { isRole, type Role } from './viewer.js';

interface OwnerRule<Key extends string = string> {
  readonly rule: 'owner';
  readonly key: Key;
}

interface SignedInRule {
  readonly rule: 'signedIn';
}

type FunctionRule<T> = (record: T, context: FieldContext) => Awaitable<boolean>;

/** One way to be granted a field: a role, `signedIn`, `owner(key)`, or a function that gives `true`. */
export type Rule<T = unknown> = Role | SignedInRule | OwnerRule<KeyOf<T>> | FunctionRule<T>;

export type KeyOf<T> = unknown extends T ? string : Extract<keyof T, string>;

/** A rule that can only be decided with the record in hand. */
export type RecordRule = OwnerRule | FunctionRule<unknown>;

/** Rules of which any one grants. */
export type Gate = readonly Rule[];

/** Grants to any viewer that has an id or a user. */
export const signedIn: SignedInRule = Object.freeze({ rule: 'signedIn' });

/** Grants where `record[key]` equals the viewer's id, compared as strings. */
export function owner<Key extends string>(key: Key): OwnerRule<Key> {
  if (typeof key !== 'string' || key === '') {
    throw new PolicyError("owner() needs the property that holds the owner's id, as in owner('authorId').");
  }
  return Object.freeze({ rule: 'owner', key });
}

function isRule(value: unknown): value is Rule {
  if (isObject(value)) return value.rule === 'signedIn' || value.rule === 'owner';
  return isRole(value) || (typeof value === 'function' && value !== owner);
}

export function toGate(path: string, allow: unknown): Gate {
  return Array.from(toList(allow), (rule) => {
    if (isRule(rule)) return rule;
    const cause = rule === undefined ? 'undefined, often from a circular import' : 'something that is no rule';
    throw new PolicyError(`${path} allows ${cause}. Give it a role, signedIn, owner(key) or a function.`);
  });
}
