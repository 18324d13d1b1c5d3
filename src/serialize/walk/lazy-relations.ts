import { isSameRow, PLAIN } from '../../records/index.js';
import { type Dictionary, isObject } from '../../utils.js';
import type { WriteState } from '../write-state.js';
import type { ResponsePath } from './response-path.js';

/**
 * A lazy relation loads a new object for a row that is already on the path, so the walk would never see the cycle.
 * This replaces each such object in the relation's value with the earlier one.
 */
export function withEarlierRows(value: unknown, relation: string, state: WriteState, parent: ResponsePath): unknown {
  if (Array.isArray(value)) return value.map((item) => withEarlierRows(item, relation, state, parent));
  if (!isObject(value) || state.response.kinds.of(value) === PLAIN) return value;
  // The search compares a row on every level, so the budget pays for it.
  if (parent.inCycle) state.budget.countValues(parent.depth);
  for (let at: ResponsePath | undefined = parent; at; at = at.parent) {
    if (at.plan && isSameRow(at.value as Dictionary, value, parent.value, relation)) return at.value;
  }
  return value;
}
