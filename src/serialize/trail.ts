import { PolicyError } from '../errors.js';
import type { Plan } from '../fieldset/index.js';
import { isComputed, isSameKind } from '../policy/index.js';
import { MAX_NESTING } from '../selection/index.js';
import type { Place } from './scheduler.js';

/** A property's name, an item's index, or nothing at the root. */
export type Key = string | number | undefined;

/** The way from the root to a container being written. A linked list, so async work can keep its own. */
export class Trail {
  readonly depth: number;
  /** Found when async work first needs it. */
  place: Place | undefined = undefined;

  constructor(
    readonly value: object,
    readonly up: Trail | undefined,
    readonly key: Key,
    /** Set for a policy record. */
    readonly plan?: Plan,
    /** The response has gone round: this, or something above it, lies inside another of its kind. */
    readonly round: boolean = up !== undefined && up.round,
  ) {
    this.depth = up === undefined ? 1 : up.depth + 1;
    if (this.depth > MAX_NESTING) throw tooDeep(this);
  }
}

export function isInside(value: object, trail: Trail | undefined): boolean {
  for (let at = trail; at !== undefined; at = at.up) if (at.value === value) return true;
  return false;
}

/** A record's kind is its policy. */
export function recordGoesRound({ list }: Plan, up: Trail | undefined): boolean {
  for (let at = up; at !== undefined; at = at.up) {
    if (at.round || (at.plan !== undefined && isSameKind(at.plan.list, list))) return true;
  }
  return false;
}

/** Whether the nearest record above holds this one as data. A getter could make new ones without end. */
export function isHeldAsData(record: object, up: Trail | undefined, key: Key): boolean {
  let [value, name] = [record, key];
  for (let at = up; at !== undefined && name !== undefined; at = at.up) {
    const field = at.plan?.entry(String(name))?.field;
    if (field && (isComputed(field) || field.transform)) return false;
    if (Object.getOwnPropertyDescriptor(at.value, field?.source ?? name)?.value !== value) return false;
    if (at.plan) return true;
    [value, name] = [at.value, at.key];
  }
  return false;
}

/** The kind of what has no policy is the name that it stands under. */
export function nameGoesRound(up: Trail | undefined, key: Key): boolean {
  if (up?.round) return true;
  let [at, name] = [up, key];
  for (; at !== undefined && typeof name !== 'string'; at = at.up) name = at.key;
  for (; at !== undefined; at = at.up) if (at.key === name) return true;
  // With no names at all, only depth tells.
  return typeof name !== 'string' && (up?.depth ?? 0) > 3;
}

const KEYS_IN_MESSAGE = 12;

/** `user.profile`: from the nearest policy, or else from the root. */
export function describePath(up: Trail | undefined, key: Key): string {
  const keys = [key];
  let at = up;
  for (; at && !at.plan; at = at.up) keys.unshift(at.key);
  const steps = keys
    .filter((step) => step !== undefined)
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`));
  const cut = steps.length > KEYS_IN_MESSAGE ? '…' : '';
  return `${at?.plan?.list.name ?? 'response'}${steps.slice(0, KEYS_IN_MESSAGE).join('')}${cut}`;
}

function tooDeep({ up, key }: Trail): PolicyError {
  return new PolicyError(
    `${describePath(up, key)} is nested deeper than ${MAX_NESTING} levels. Flatten it, or make back-references optIn.`,
  );
}

/** Undeclared data that leads back to itself has no end unless a policy record is on the way. */
export function rejectCycle(trail: Trail): void {
  const run: Trail[] = [];
  for (let at: Trail | undefined = trail; at && !at.plan; at = at.up) run.push(at);
  const seen = new Set<object>();
  for (const { value, up, key } of run.reverse()) {
    if (seen.has(value)) {
      throw new PolicyError(
        `${describePath(up, key)} leads back to itself. Give the object a policy, or break the cycle.`,
      );
    }
    seen.add(value);
  }
}
