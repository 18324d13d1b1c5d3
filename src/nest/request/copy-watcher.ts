// Decides which values are compared with which, as a reply passes other parties' interceptors. The comparison itself is
// in serialize/copy-check/.
import type { CopyCheck, ResponseContext, WriteOptions } from '../../serialize/index.js';
import { andThen, type Awaitable, remember } from '../../utils.js';
import type { WatchStep } from '../chain/steps.js';
import type { AppLog } from '../log.js';

// An interceptor may delay, reorder or drop the items of a stream, so a note is kept after it has been checked. Only
// the latest are kept, because a stream may never end.
const NOTES_AFTER_A_CHECK = 16;
const MAX_NOTES = 256;

const FIX =
  'Put @Serialize(policy) on the route, so that it is filtered first, or leave that property out of the copy.';

/**
 * Keeps notes of the hidden values that went into other interceptors, and refuses them if they come out as plain data.
 */
export class CopyWatcher {
  private readonly notes = new Map<WatchStep | 'errors', (CopyCheck | undefined)[]>();

  constructor(
    private readonly routeName: string,
    private readonly log: AppLog,
  ) {}

  /**
   * Notes one value. Its check is undefined if it hides nothing, and it still takes a slot, so that notes age evenly.
   */
  note(source: WatchStep | 'errors', check: CopyCheck | undefined): void {
    const queue = remember(this.notes, source, () => []);
    queue.push(check);
    const dropped = queue.length > MAX_NOTES ? queue.shift() : undefined;
    if (!dropped) return;
    this.log.warn(
      `An interceptor of ${this.routeName} has held back or dropped more than ${MAX_NOTES} items, and a copy of ` +
        'an older one would not be noticed. Put @Serialize(policy) on the route, so that they are filtered first.',
    );
  }

  /** Serializes a value, unless that would send a copy. */
  serializeChecked(
    response: ResponseContext,
    watches: readonly WatchStep[],
    value: unknown,
    options: WriteOptions,
    isPart: boolean,
  ): Awaitable<unknown> {
    // A route's policy filters plain data too, so under one only the result is checked.
    if (response.policy) {
      const serialized = response.serialize(value, options);
      return andThen(serialized, (data) => andThen(this.check(data, watches, isPart), () => data));
    }
    // `@SerializeOptions({ type })` gives a copy its class back.
    const prepared = response.prepare(value);
    return andThen(this.check(prepared, watches, isPart), () => response.serialize(prepared, options));
  }

  /**
   * Throws a `PolicyError` if the value has a copy of what those steps saw, or of what an exception held.
   *
   * @param isPart the rest of the same item is still to come, so no note is dropped yet
   */
  check(value: unknown, watches: readonly WatchStep[] | 'all', isPart = false): Awaitable<void> {
    const sources = watches === 'all' ? [...this.notes.keys()] : [...watches, 'errors' as const];
    let checked: Awaitable<void> = undefined;
    for (const queue of sources.map((source) => this.notes.get(source) ?? [])) {
      for (const check of queue) {
        if (check) checked = andThen(checked, () => check(value, `An interceptor of ${this.routeName}`, FIX));
      }
      if (!isPart && queue.length > NOTES_AFTER_A_CHECK) queue.shift();
    }
    return checked;
  }
}
