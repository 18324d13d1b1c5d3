// The walk never waits. Where a value is missing, it leaves a placeholder and goes on, so a synchronous policy makes
// no promise, and async work runs concurrently. This file fills the placeholders in, and batches.ts runs `batch` fields.
import { PolicyError } from '../../errors.js';
import { WEIGHT, weightOf } from '../limits/budget.js';
import { closeGaps, Placeholder } from '../walk/output.js';
import { describePath, type Key, type ResponsePath } from '../walk/response-path.js';
import type { WriteState } from '../write-state.js';
import { Batches } from './batches.js';
import { ResponseLevel } from './response-level.js';

/** Each promise may give a whole list. In a cycle, too many at once could fill the memory before anything is counted. */
const MAX_WAITS_IN_CYCLE = 250;
/** A pending promise takes several times the memory of a record that is yet to be written. docs/reference/selection.md states this bound. */
const MAX_WAITS = 50_000;

/** The value of a promise, which waits for its turn to be written. */
interface Arrived {
  readonly value: unknown;
  /** What it counts towards the budget meanwhile. */
  readonly weight: number;
  readonly use: () => void;
}

/** A record that is yet to be written. */
interface Postponed {
  readonly value: unknown;
  readonly placeholder: Placeholder;
  readonly write: () => unknown;
}

/** The async work of one response. */
export class Scheduler {
  readonly batches: Batches = new Batches(this);
  private readonly withGaps = new Set<unknown[]>();
  private readonly root = new ResponseLevel();
  /** The newest goes first, so that deep work ends and its memory is freed. */
  private readonly arrived: Arrived[] = [];
  /** The oldest goes first. Those before `nextPostponed` are done. */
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
    if (!path) return this.root;
    return (path.level ??= this.levelOf(path.parent).at(path.key));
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
  postpone(value: object, write: () => unknown): Placeholder {
    const placeholder = new Placeholder();
    this.postponed.push({ value, placeholder, write });
    return placeholder;
  }

  /** Postpones a record while too many promises are pending. It counts meanwhile, so the queue can't outgrow the limit. */
  waitForRoom(value: object, write: () => unknown): Placeholder {
    const { budget } = this.state;
    budget.countRecords(1);
    return this.postpone(value, () => {
      budget.countRecords(-1);
      return write();
    });
  }

  /** Puts a value in its placeholder's position. */
  settle(placeholder: Placeholder, written: unknown, parent: ResponsePath | undefined): void {
    // The container was weighed before this value was in it.
    if (parent?.inCycle) this.state.budget.countContainer(0, [written]);
    placeholder.settle(written, this.withGaps);
  }

  /** Calls `next` with the promise's value. Until then, no batch at or below `levels` starts. */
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
      // A value that has to wait takes up memory before it is written, so it is weighed meanwhile.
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
    if (this.running === 0) return undefined;
    return new Promise((resolve, reject) => (this.outcome = { resolve, reject }));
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

  /** Advances once for all the promises that settle together, since that looks at every waiting batch. */
  private advanceSoon(): void {
    const hasNothingToDo = this.running > 0 && this.batches.isEmpty && this.postponed.length === 0;
    if (this.advanceIsDue || hasNothingToDo) return;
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

  /** Writes the postponed records, starts the batches that are ready, and ends the response if nothing is left. */
  private advance(): void {
    do {
      while (this.nextPostponed < this.postponed.length) {
        // No batch starts meanwhile, since these records may join it.
        if (this.isFull) return;
        const next = this.postponed[this.nextPostponed] as Postponed;
        next.placeholder.settle(next.write(), this.withGaps);
        // It stays in the list while it is written, so that a failure abandons its promises too.
        this.postponed[this.nextPostponed++] = undefined;
      }
      this.postponed.length = 0;
      this.nextPostponed = 0;
      this.batches.startReady();
    } while (this.postponed.length > 0);
    if (this.running > 0) return;
    this.withGaps.forEach(closeGaps);
    this.outcome?.resolve();
  }
}
