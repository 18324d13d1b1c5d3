import { PolicyError } from '../../errors.js';
import type { Plan } from '../../fieldset/index.js';
import { isComputed, isSameKind } from '../../policy/index.js';
import { MAX_NESTING } from '../../selection/index.js';
import type { ResponseLevel } from '../async/scheduler.js';

/** A property's name, an item's index, or nothing at the root. */
export type Key = string | number | undefined;

/** The way from the root to a container being written. A linked list, so async work can keep its own. */
export class ResponsePath {
  readonly depth: number;
  /** Found when async work first needs it. */
  level: ResponseLevel | undefined = undefined;

  constructor(
    readonly value: object,
    readonly parent: ResponsePath | undefined,
    readonly key: Key,
    /** Set for a policy record. */
    readonly plan?: Plan,
    /** The response has gone round: this, or something above it, lies inside another of its kind. */
    readonly inCycle: boolean = parent !== undefined && parent.inCycle,
  ) {
    this.depth = parent === undefined ? 1 : parent.depth + 1;
    if (this.depth > MAX_NESTING) throw tooDeep(this);
  }
}

export function isInside(value: object, path: ResponsePath | undefined): boolean {
  for (let at = path; at !== undefined; at = at.parent) if (at.value === value) return true;
  return false;
}

/** A record's kind is its policy. */
export function isRecordInCycle({ policy }: Plan, parent: ResponsePath | undefined): boolean {
  for (let at = parent; at !== undefined; at = at.parent) {
    if (at.inCycle || (at.plan !== undefined && isSameKind(at.plan.policy, policy))) return true;
  }
  return false;
}

/** Whether the nearest record above holds this one as data. A getter could make new ones without end. */
export function isHeldAsData(record: object, parent: ResponsePath | undefined, key: Key): boolean {
  let [value, name] = [record, key];
  for (let at = parent; at !== undefined && name !== undefined; at = at.parent) {
    const field = at.plan?.entry(String(name))?.field;
    if (field && (isComputed(field) || field.transform)) return false;
    if (Object.getOwnPropertyDescriptor(at.value, field?.source ?? name)?.value !== value) return false;
    if (at.plan) return true;
    [value, name] = [at.value, at.key];
  }
  return false;
}

/** The kind of what has no policy is the name that it stands under. */
export function isKeyInCycle(parent: ResponsePath | undefined, key: Key): boolean {
  if (parent?.inCycle) return true;
  let [at, name] = [parent, key];
  for (; at !== undefined && typeof name !== 'string'; at = at.parent) name = at.key;
  for (; at !== undefined; at = at.parent) if (at.key === name) return true;
  // With no names at all, only depth tells.
  return typeof name !== 'string' && (parent?.depth ?? 0) > 3;
}

const KEYS_IN_MESSAGE = 12;

/** `user.profile`: from the nearest policy, or else from the root. */
export function describePath(parent: ResponsePath | undefined, key: Key): string {
  const keys = [key];
  let at = parent;
  for (; at && !at.plan; at = at.parent) keys.unshift(at.key);
  const steps = keys
    .filter((step) => step !== undefined)
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`));
  const cut = steps.length > KEYS_IN_MESSAGE ? '…' : '';
  return `${at?.plan?.policy.name ?? 'response'}${steps.slice(0, KEYS_IN_MESSAGE).join('')}${cut}`;
}

function tooDeep({ parent, key }: ResponsePath): PolicyError {
  return new PolicyError(
    `${describePath(parent, key)} is nested deeper than ${MAX_NESTING} levels. Flatten it, or make back-references optIn.`,
  );
}

/** Undeclared data that leads back to itself has no end unless a policy record is on the way. */
export function rejectCycle(path: ResponsePath): void {
  const run: ResponsePath[] = [];
  for (let at: ResponsePath | undefined = path; at && !at.plan; at = at.parent) run.push(at);
  const seen = new Set<object>();
  for (const { value, parent, key } of run.reverse()) {
    if (seen.has(value)) {
      throw new PolicyError(
        `${describePath(parent, key)} leads back to itself. Give the object a policy, or break the cycle.`,
      );
    }
    seen.add(value);
  }
}
