import { remember } from '../language.js';

/** A path in the response, with array indexes left out. Batches wait on places, not on all work. */
export class Place {
  readonly depth: number;
  /** Promises whose values will go here. */
  running = 0;
  /** Records that wait for a batch here. */
  queued = 0;
  private below: Map<string, Place> | undefined = undefined;

  constructor(private readonly above?: Place) {
    this.depth = above ? above.depth + 1 : 0;
  }

  at(key: unknown): Place {
    if (typeof key !== 'string') return this;
    return remember((this.below ??= new Map<string, Place>()), key, () => new Place(this));
  }

  /** No unfinished work can bring another record here. */
  get isComplete(): boolean {
    for (let at = this.above; at; at = at.above) if (at.running > 0 || at.queued > 0) return false;
    return this.running === 0;
  }
}
