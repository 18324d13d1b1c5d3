// Data can lead back to itself in two ways. An object that is inside itself is simply left out. A recursion through
// other objects, such as friends of friends, may never end. There the path is marked `inCycle`, and the budget counts
// every value below it, where elsewhere it counts only records.
import { PolicyError } from '../../errors.js';
import type { FieldsetNode, Plan } from '../../fieldset/index.js';
import { isComputed, isSameKind } from '../../policy/index.js';
import { WEIGHT } from '../limits/budget.js';
import type { WriteState } from '../write-state.js';
import { describePath, type Key, type ResponsePath } from './response-path.js';

/** Arrays in arrays have no key that could repeat, so below this depth they count as recursion. */
const MAX_UNNAMED_DEPTH = 3;

/** Whether this very object is on the path. */
export function isInside(value: object, path: ResponsePath | undefined): boolean {
  for (let at = path; at !== undefined; at = at.parent) if (at.value === value) return true;
  return false;
}

/** Whether to leave an object out because it is inside itself. It stays if the client named that very path. */
export function endsCycle(
  value: object,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
): boolean {
  // The search takes time in proportion to the depth, so the budget pays for it.
  if (parent?.inCycle) state.budget.countValues(Math.floor(parent.depth / WEIGHT.levelsPerValue));
  return !node.selection.named && isInside(value, parent);
}

/** Whether a record with this plan lies below another of the same policy, or below any other recursion. */
export function isPolicyRecurring({ policy }: Plan, parent: ResponsePath | undefined): boolean {
  for (let at = parent; at !== undefined; at = at.parent) {
    if (at.inCycle || (at.plan !== undefined && isSameKind(at.plan.policy, policy))) return true;
  }
  return false;
}

/** A recurring policy counts as a cycle unless the records form a tree that is already in memory, which must end. */
export function isRecordInCycle(
  record: object,
  plan: Plan,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
): boolean {
  if (!isPolicyRecurring(plan, parent)) return false;
  if (parent?.inCycle) return true;
  const isPartOfTree = isHeldAsData(record, parent, key) && state.budget.isFirstVisit(record);
  return !isPartOfTree;
}

/** Whether the nearest record above holds this one in plain properties. A getter could make new ones without end. */
function isHeldAsData(record: object, parent: ResponsePath | undefined, key: Key): boolean {
  let value = record;
  let name = key;
  for (let at = parent; at !== undefined && name !== undefined; at = at.parent) {
    const field = at.plan?.entry(String(name))?.field;
    if (field && (isComputed(field) || field.transform)) return false;
    if (Object.getOwnPropertyDescriptor(at.value, field?.source ?? name)?.value !== value) return false;
    if (at.plan) return true;
    value = at.value;
    name = at.key;
  }
  return false;
}

/** Without a policy, a key that repeats along the path counts as recursion. */
export function isKeyInCycle(parent: ResponsePath | undefined, key: Key): boolean {
  if (parent?.inCycle) return true;
  // An item goes by the key of its array.
  let at = parent;
  let name = key;
  for (; at !== undefined && typeof name !== 'string'; at = at.parent) name = at.key;
  if (typeof name !== 'string') return (parent?.depth ?? 0) > MAX_UNNAMED_DEPTH;

  for (; at !== undefined; at = at.parent) if (at.key === name) return true;
  return false;
}

/** Refuses undeclared data that contains itself, as `JSON.stringify` does. A record on the way would end the cycle. */
export function rejectCycle(path: ResponsePath): void {
  const sinceLastRecord: ResponsePath[] = [];
  for (let at: ResponsePath | undefined = path; at && !at.plan; at = at.parent) sinceLastRecord.push(at);
  const seen = new Set<object>();
  for (const { value, parent, key } of sinceLastRecord.reverse()) {
    if (seen.has(value)) {
      throw new PolicyError(
        `${describePath(parent, key)} leads back to itself. Give the object a policy, or break the cycle.`,
      );
    }
    seen.add(value);
  }
}
