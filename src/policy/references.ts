// Checks what an app gives where a policy is expected.
import { PolicyError } from '../errors.js';
import type { Class } from '../utils.js';
import { isPolicy, type PolicyReference } from './model.js';
import { declaredPolicyOf } from './registry.js';

/** `subject` and `fix` are the start and the end of the message. */
export function checkReference(subject: string, value: unknown, fix: string): PolicyReference {
  if (isPolicy(value) || typeof value === 'function') return value as PolicyReference;
  const cause = value === undefined ? 'undefined, often from a circular import' : 'something that is no policy';
  throw new PolicyError(`${subject} was given ${cause}. ${fix}`);
}

/** Takes a policy, a class or a thunk of either. All but a thunk is checked at once. */
export function lateReference(subject: string, value: unknown): () => PolicyReference {
  const isClass = (type: Class): boolean =>
    /^class\b/.test(Function.prototype.toString.call(type)) || !!declaredPolicyOf(type);
  const isThunk = typeof value === 'function' && !isClass(value as Class);
  let reference = isThunk
    ? undefined
    : checkReference(subject, value, 'Give it a policy, a class, or a thunk: () => TheirPolicy.');
  return () =>
    (reference ??= checkReference(subject, (value as () => unknown)(), 'Its thunk must return a policy or a class.'));
}
