import { PolicyError } from '../errors.js';
import { remember } from '../language.js';
import { WEIGHT, weightOf } from './budget.js';
import { Batches } from './batches.js';
import { closeGaps, Late } from './output.js';
import type { Run } from './run.js';
import { describePath, type Key, type Trail } from './trail.js';

/** A path in the response, with array indexes left out. Batches wait on places, not on all work. */
export class Place {
  /** Promises whose values will go here. */
  running = 0;
  /** Records that wait for a batch here. */
  queued = 0;
  private below: Map<string, Place> | undefined = undefined;

  constructor(
    private readonly above?: Place,
    readonly depth: number = above ? above.depth + 1 : 0,
  ) {}

  at(key: Key): Place {
    if (typeof key !== 'string') return this;
    return remember((this.below ??= new Map<string, Place>()), key, () => new Place(this));
  }

  /** No unfinished work can bring another record here. */
  get isComplete(): boolean {
    for (let at = this.above; at; at = at.above) if (at.running > 0 || at.queued > 0) return false;
    return this.running === 0;
  }
}

/** Each call of a getter may fetch a list. Round a cycle, starting all of them at once would fill the memory unseen. */
const MAX_WAITS_ROUND_A_CYCLE = 250;
/** A wait takes several times the memory of a record that is yet to be written. docs/selection.md states this bound. */
const MAX_WAITS = 50_000;

interface Postponed {
  readonly value: unknown;
  readonly late: Late;
  readonly write: () => unknown;
}

/**
 * The async work of one response. The walk itself never waits: it leaves a `Late` where a value is
 * missing and goes on, so independent work runs concurrently.
 */
export class Scheduler {
  readonly batches: Batches = new Batches(this);
  private readonly gapped = new Set<unknown[]>();
  private readonly root = new Place();
  /** Values that have arrived and wait their turn. The newest goes first, which finishes deep work and frees it. */
  private readonly arrived: { value: unknown; weight: number; use: () => void }[] = [];
  /** Records that are yet to be written, oldest first. Those before `nextPostponed` are done, and let go of. */
  private readonly postponed: (Postponed | undefined)[] = [];
  private nextPostponed = 0;
  private running = 0;
  private runningRound = 0;
  private failed = false;
  private advanceIsDue = false;
  private outcome: { resolve(): void; reject(error: unknown): void } | undefined = undefined;

  constructor(readonly run: Run) {}

  get isFull(): boolean {
    return this.running >= MAX_WAITS;
  }

  placeOf(trail: Trail | undefined): Place {
    return trail ? (trail.place ??= this.placeOf(trail.up).at(trail.key)) : this.root;
  }

  /** Writes `next(value)` at this position once the promise gives its value. */
  defer(promise: PromiseLike<unknown>, up: Trail | undefined, key: Key, next: (value: unknown) => unknown): Late {
    const late = new Late();
    this.watch(promise, [this.placeOf(up).at(key)], up, key, (value) => this.settle(late, next(value), up));
    return late;
  }

  /** Writes a record once the walk has returned and there is room for its async work. */
  postpone(here: Trail, write: () => unknown): Late {
    const late = new Late();
    this.postponed.push({ value: here.value, late, write });
    return late;
  }

  /** The container was counted without this value. */
  settle(late: Late, written: unknown, up: Trail | undefined): void {
    if (up?.round) this.run.budget.countContainer(0, [written]);
    late.settle(written, this.gapped);
  }

  watch(
    promise: PromiseLike<unknown>,
    places: readonly Place[],
    up: Trail | undefined,
    key: Key,
    next: (value: unknown) => void,
  ): void {
    const { run } = this;
    if (!run.mayWait) {
      run.abandon(promise);
      throw new PolicyError(
        `${describePath(up, key)} is async, which serializeSync() can't wait for. Use serialize().`,
      );
    }
    const round = up?.round === true;
    const arrive = (value: unknown): void => {
      if (this.failed) return run.abandon(value);
      const use = (): void => {
        next(value);
        this.running--;
        for (const place of places) place.running--;
      };
      // What has to wait its turn takes up memory before it is counted.
      const weight = round && this.runningRound > MAX_WAITS_ROUND_A_CYCLE ? weightOf(value) : 0;
      if (round) this.runningRound--;
      this.arrived.push({ value, weight, use });
      this.useArrived(weight);
    };
    Promise.resolve(promise).then(arrive, (error: unknown) => this.abort(run.failed(error, up, key)));
    this.running++;
    for (const place of places) place.running++;
    if (!round) return;
    this.runningRound++;
    run.budget.countValues(WEIGHT.wait + Math.floor(up.depth / WEIGHT.levelsPerValue));
  }

  /** Runs the rest of the work. Gives a promise only if some of it is async. */
  finish(): Promise<void> | undefined {
    this.advance();
    return this.running === 0 ? undefined : new Promise((resolve, reject) => (this.outcome = { resolve, reject }));
  }

  /** Drops whatever is still on its way. */
  abort(error: unknown): void {
    this.failed = true;
    for (const one of [...this.arrived.splice(0), ...this.postponed.splice(0)]) this.run.abandon(one?.value);
    this.outcome?.reject(error);
  }

  private useArrived(addedWeight: number): void {
    let next;
    try {
      this.run.budget.countValues(addedWeight);
      while (this.runningRound < MAX_WAITS_ROUND_A_CYCLE && (next = this.arrived.pop())) {
        this.run.budget.countValues(-next.weight);
        next.use();
      }
      this.advanceSoon();
    } catch (error) {
      this.run.abandon(next?.value);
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
        next.late.settle(next.write(), this.gapped);
        // It stays in the list while it is written, so that a failure abandons its promises too.
        this.postponed[this.nextPostponed++] = undefined;
      }
      this.postponed.length = this.nextPostponed = 0;
      this.batches.startReady();
    } while (this.postponed.length > 0);
    if (this.running > 0) return;
    this.gapped.forEach(closeGaps);
    this.outcome?.resolve();
  }
}
