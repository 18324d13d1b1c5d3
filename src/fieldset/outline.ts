import { originsOf } from '../policy/intersect.js';
import type { Declaration, Shape } from '../policy/model.js';
import type { Scope } from './scope.js';
import { type Slot, viewAt } from './view.js';

/** The fields that a place will send, known before there is any data. */
export type Outline = readonly { slot: Slot; below: Outline | undefined }[];

/** With no data to run out of, a walk must stop where a policy recurs without being named. */
export function recursUnnamed(scope: Scope, shapes: readonly Shape[], above: readonly Shape[]): boolean {
  const seen = (shape: Shape): boolean => above.some((earlier) => originsOf(earlier)[0] === originsOf(shape)[0]);
  return !scope.spelt && shapes.some(seen);
}

export function outline(scope: Scope, policy: Declaration, above: readonly Shape[] = []): Outline {
  const { catalog } = scope.lens;
  return catalog.shapesOf(policy).flatMap((shape) => {
    const passed = [...above, shape];
    return viewAt(scope, shape).filled.flatMap((slot): Outline => {
      if (!slot.policy) return [{ slot, below: undefined }];
      if (recursUnnamed(slot.scope, catalog.shapesOf(slot.policy), passed)) return [];
      return [{ slot, below: outline(slot.scope, slot.policy, passed) }];
    });
  });
}
