import { PolicyError } from '../../errors.js';
import type { Plan } from '../../fieldset/index.js';
import { MAX_NESTING } from '../../selection/index.js';
import type { ResponseLevel } from '../async/response-level.js';

/** A property's name, an item's index, or undefined at the root. */
export type Key = string | number | undefined;

/** The way from the root to an object or array that is being written. It is a linked list, so async work can keep it. */
export class ResponsePath {
  readonly depth: number;
  /** The scheduler sets this when async work first needs it. */
  level: ResponseLevel | undefined = undefined;

  constructor(
    readonly value: object,
    readonly parent: ResponsePath | undefined,
    readonly key: Key,
    /** Set if the value is a record. */
    readonly plan?: Plan,
    /** The value, or something above it, is part of a recursion that may never end. See cycles.ts. */
    readonly inCycle: boolean = parent !== undefined && parent.inCycle,
  ) {
    this.depth = parent === undefined ? 1 : parent.depth + 1;
    if (this.depth > MAX_NESTING) throw tooDeep(this);
  }
}

const KEYS_IN_MESSAGE = 12;

/** A position for a message, such as `user.profile`. It starts at the nearest record above, or else at the root. */
export function describePath(parent: ResponsePath | undefined, key: Key): string {
  const keys = [key];
  let at = parent;
  for (; at && !at.plan; at = at.parent) keys.unshift(at.key);
  const start = at?.plan?.policy.name ?? 'response';
  const steps = keys
    .filter((step) => step !== undefined)
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`));
  const ellipsis = steps.length > KEYS_IN_MESSAGE ? '…' : '';
  return `${start}${steps.slice(0, KEYS_IN_MESSAGE).join('')}${ellipsis}`;
}

function tooDeep({ parent, key }: ResponsePath): PolicyError {
  return new PolicyError(
    `${describePath(parent, key)} is nested deeper than ${MAX_NESTING} levels. Flatten it, or make back-references optIn.`,
  );
}
