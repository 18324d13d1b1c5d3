import { PolicyError } from '../errors.js';
import type { Class } from '../language.js';
import { type Declaration, isDeclaration } from './model.js';
import { shapeOfClass } from './registry.js';

function isClass(value: unknown): value is Class {
  if (typeof value !== 'function') return false;
  return /^class\b/.test(Function.prototype.toString.call(value)) || shapeOfClass(value as Class) !== undefined;
}

export function checkReference(owner: string, value: unknown, fix: string): Declaration | Class {
  if (isDeclaration(value) || typeof value === 'function') return value as Declaration | Class;
  const cause = value === undefined ? 'undefined, often from a circular import' : 'something that is no policy';
  throw new PolicyError(`${owner} was given ${cause}. ${fix}`);
}

/** Takes a policy, a class or a thunk of either. All but a thunk is checked at once. */
export function lateReference(owner: string, value: unknown): () => Declaration | Class {
  if (typeof value === 'function' && !isClass(value)) {
    return () => checkReference(owner, (value as () => unknown)(), 'Its thunk must return a policy or a class.');
  }
  const reference = checkReference(owner, value, 'Give it a policy, a class, or a thunk: () => TheirPolicy.');
  return () => reference;
}
