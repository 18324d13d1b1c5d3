import { PolicyError } from '../../errors.js';
import { ResponseLevel } from './response-level.js';
import { WEIGHT, weightOf } from '../limits/budget.js';
import { Batches } from './batches.js';
import { closeGaps, Placeholder } from '../walk/output.js';
import type { WriteState } from '../write-state.js';
import { describePath, type Key, type ResponsePath } from '../walk/response-path.js';

/** Each call of a getter may fetch a list. Round a cycle, starting all of them at once would fill the memory unseen. */
const MAX_WAITS_IN_CYCLE = 250;
/** A wait takes several times the memory of a record that is yet to be written. docs/selection.md states this bound. */
const MAX_WAITS = 50_000;

interface Postponed {
  readonly value: unknown;
  readonly placeholder: Placeholder;
  readonly write: () => unknown;
}

/**
 * The async work of one response. The walk itself never waits: it leaves a `Late` where a value is
 * missing and goes on, so independent work runs concurrently.
 */
export class Scheduler {
  readonly batches: Batches = new Batches(this);
  private readonly withGaps = new Set<unknown[]>();
  private readonly root = new ResponseLevel();
  /** Values that have arrived and wait their turn. The newest goes first, which finishes deep work and frees it. */
  private readonly arrived: { value: unknown; weight: number; use: () => void }[] = [];
  /** Records that are yet to be written, oldest first. Those before `nextPostponed` are done, and let go of. */
  private readonly postponed: (Postponed | undefined)[] = [];
  private nextPostponed = 0;
  private running = 0;
  private runningInCycle = 0;
  private failed = false;
  private advanceIsDue = false;
  private outcome: { resolve(): void; reject(error: unknown): void } | undefined = undefined;

  constructor(readonly state: WriteState) {}

  get isFull(): boolean {
    return this.running >= MAX_WAITS;
  }

  levelOf(path: ResponsePath | undefined): ResponseLevel {
    return path ? (path.level ??= this.levelOf(path.parent).at(path.key)) : this.root;
  }

  /** Writes `next(value)` at this position once the promise gives its value. */
  defer(
    promise: PromiseLike<unknown>,
    parent: ResponsePath | undefined,
    key: Key,
    next: (value: unknown) => unknown,
  ): Placeholder {
    const placeholder = new Placeholder();
    this.watch(promise, [this.levelOf(parent).at(key)], parent, key, (value) =>
      this.settle(placeholder, next(value), parent),
    );
    return placeholder;
  }

  /** Writes a record once the walk has returned and there is room for its async work. */
  postpone(here: ResponsePath, write: () => unknown): Placeholder {
    const placeholder = new Placeholder();
    this.postponed.push({ value: here.value, placeholder, write });
    return placeholder;
  }

  /** The container was counted without this value. */
  settle(placeholder: Placeholder, written: unknown, parent: ResponsePath | undefined): void {
    if (parent?.inCycle) this.state.budget.countContainer(0, [written]);
    placeholder.settle(written, this.withGaps);
  }

  watch(
    promise: PromiseLike<unknown>,
    levels: readonly ResponseLevel[],
    parent: ResponsePath | undefined,
    key: Key,
    next: (value: unknown) => void,
  ): void {
    const { state } = this;
    if (!state.mayWait) {
      state.abandon(promise);
      throw new PolicyError(
        `${describePath(parent, key)} is async, which serializeSync() can't wait for. Use serialize().`,
      );
    }
    const inCycle = parent?.inCycle === true;
    const arrive = (value: unknown): void => {
      if (this.failed) return state.abandon(value);
      const use = (): void => {
        next(value);
        this.running--;
        for (const level of levels) level.running--;
      };
      // What has to wait its turn takes up memory before it is counted.
      const weight = inCycle && this.runningInCycle > MAX_WAITS_IN_CYCLE ? weightOf(value) : 0;
      if (inCycle) this.runningInCycle--;
      this.arrived.push({ value, weight, use });
      this.useArrived(weight);
    };
    Promise.resolve(promise).then(arrive, (error: unknown) => this.abort(state.failed(error, parent, key)));
    this.running++;
    for (const level of levels) level.running++;
    if (!inCycle) return;
    this.runningInCycle++;
    state.budget.countValues(WEIGHT.wait + Math.floor(parent.depth / WEIGHT.levelsPerValue));
  }

  /** Runs the rest of the work. Gives a promise only if some of it is async. */
  finish(): Promise<void> | undefined {
    this.advance();
    return this.running === 0 ? undefined : new Promise((resolve, reject) => (this.outcome = { resolve, reject }));
  }

  /** Drops whatever is still on its way. */
  abort(error: unknown): void {
    this.failed = true;
    for (const one of [...this.arrived.splice(0), ...this.postponed.splice(0)]) this.state.abandon(one?.value);
    this.outcome?.reject(error);
  }

  private useArrived(addedWeight: number): void {
    let next;
    try {
      this.state.budget.countValues(addedWeight);
      while (this.runningInCycle < MAX_WAITS_IN_CYCLE && (next = this.arrived.pop())) {
        this.state.budget.countValues(-next.weight);
        next.use();
      }
      this.advanceSoon();
    } catch (error) {
      this.state.abandon(next?.value);
      this.abort(error);
    }
  }

  /** Once for all the promises that settle together, since it looks at every waiting batch. */
  private advanceSoon(): void {
    if (this.advanceIsDue || (this.running > 0 && this.batches.isEmpty && this.postponed.length === 0)) return;
    this.advanceIsDue = true;
    queueMicrotask(() => {
      this.advanceIsDue = false;
      try {
        if (!this.failed) this.advance();
      } catch (error) {
        this.abort(error);
      }
    });
  }

  private advance(): void {
    do {
      for (let next; (next = this.postponed[this.nextPostponed]);) {
        // No batch starts meanwhile, since these records may join it.
        if (this.isFull) return;
        next.placeholder.settle(next.write(), this.withGaps);
        // It stays in the list while it is written, so that a failure abandons its promises too.
        this.postponed[this.nextPostponed++] = undefined;
      }
      this.postponed.length = this.nextPostponed = 0;
      this.batches.startReady();
    } while (this.postponed.length > 0);
    if (this.running > 0) return;
    this.withGaps.forEach(closeGaps);
    this.outcome?.resolve();
  }
}
