import { andThen, type Awaitable, remember } from '../../utils.js';
import type { CopyCheck, ResponseContext, WriteOptions } from '../../serialize/index.js';
import type { WatchLink } from '../chain/links.js';
import type { AppLog } from '../log.js';

// An interceptor may delay, reorder or drop the items of a stream, so a note outlives its check. But a stream may never end.
const NOTES_AFTER_A_CHECK = 16;
const MAX_NOTES = 256;

const FIX =
  'Put @Serialize(policy) on the route, so that it is filtered first, or leave that property out of the copy.';

/** What went into other interceptors during one request, and may not come out of them as plain data. */
export class CopyGuard {
  private readonly notes = new Map<WatchLink | 'errors', (CopyCheck | undefined)[]>();

  constructor(
    private readonly routeName: string,
    private readonly log: AppLog,
  ) {}

  /** Undefined stands for a value with nothing to hide, which takes its turn all the same. */
  note(source: WatchLink | 'errors', check: CopyCheck | undefined): void {
    const queue = remember(this.notes, source, () => []);
    if (queue.push(check) <= MAX_NOTES || !queue.shift()) return;
    this.log.warn(
      `An interceptor of ${this.routeName} has held back or dropped more than ${MAX_NOTES} items, and a copy of ` +
        'an older one would not be noticed. Put @Serialize(policy) on the route, so that they are filtered first.',
    );
  }

  /** Serializes a value, unless that would send a copy. */
  around(
    response: ResponseContext,
    links: readonly WatchLink[],
    value: unknown,
    options: WriteOptions,
    isPart: boolean,
  ): Awaitable<unknown> {
    // A declared policy filters plain data too, so there it is the result that counts.
    if (response.policy)
      return andThen(response.serialize(value, options), (data) =>
        andThen(this.check(data, links, isPart), () => data),
      );
    // `@SerializeOptions({ type })` gives a copy its class back.
    const prepared = response.prepare(value);
    return andThen(this.check(prepared, links, isPart), () => response.serialize(prepared, options));
  }

  /**
   * Throws a `PolicyError` if the value has a copy of what those links saw, or of what an exception held.
   * With `isPart`, the rest of the item is still to come, so no note is let go.
   */
  check(value: unknown, links: readonly WatchLink[] | 'all', isPart = false): Awaitable<void> {
    const sources = links === 'all' ? [...this.notes.keys()] : [...links, 'errors' as const];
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
