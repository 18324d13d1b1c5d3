import { remember } from '../../utils.js';
import type { Key } from '../walk/response-path.js';

/**
 * A path in the response without its array indexes, such as `users.articles`. It counts the unfinished work there,
 * so that a batch waits only for the work that could bring it more records.
 */
export class ResponseLevel {
  /** Promises whose values will go here. */
  running = 0;
  /** Records that wait for a batch here. */
  queued = 0;
  readonly depth: number;
  private children: Map<string, ResponseLevel> | undefined = undefined;

  constructor(private readonly parent?: ResponseLevel) {
    this.depth = parent ? parent.depth + 1 : 0;
  }

  at(key: Key): ResponseLevel {
    if (typeof key !== 'string') return this;
    this.children ??= new Map();
    return remember(this.children, key, () => new ResponseLevel(this));
  }

  /** No unfinished work can bring another record here. */
  get isComplete(): boolean {
    for (let at = this.parent; at; at = at.parent) if (at.running > 0 || at.queued > 0) return false;
    return this.running === 0;
  }
}
