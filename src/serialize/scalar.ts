import { LEFT_OUT } from './pending.js';

/** Writes what is no object. Under a sub-selection a scalar has nothing to give. */
export function writeScalar(value: unknown, whole: boolean): unknown {
  if (value === undefined || typeof value === 'function' || typeof value === 'symbol') return undefined;
  if (!whole) return LEFT_OUT;
  return typeof value === 'bigint' ? value.toString() : value;
}
