import { PolicyError } from '../errors.js';
import { isThenable, remember } from '../language.js';
import type { FieldContext } from '../policy/context.js';
import type { Field } from '../policy/model.js';
import { closeGaps, Pending } from './pending.js';
import { Place } from './place.js';
import { describePath, type Key, type Trail } from './trail.js';

type Next = (value: unknown) => unknown;

interface Waiting {
  readonly record: unknown;
  readonly place: Place;
  readonly pending: Pending;
  readonly next: Next;
}

interface Batch {
  readonly load: NonNullable<Field['batch']>;
  readonly context: FieldContext;
  readonly path: string;
  readonly depth: number;
  readonly places: Set<Place>;
  readonly waiting: Waiting[];
}

const ignore = (): void => undefined;

/**
 * The async work of one response. The walk itself never waits: it leaves a `Pending` where a value
 * is late and goes on, so independent work runs concurrently.
 */
export class Scheduler {
  private readonly root = new Place();
  private readonly gapped = new Set<unknown[]>();
  private readonly batches = new Set<Batch>();
  private readonly batchesByContext = new Map<FieldContext, Batch[]>();
  private running = 0;
  private failed = false;
  private advanceIsDue = false;
  private resolve: () => void = ignore;
  private reject: (error: unknown) => void = ignore;

  constructor(private readonly mayWait: boolean) {}

  /** Writes `next(value)` at this position once the promise gives its value. */
  defer(promise: PromiseLike<unknown>, up: Trail | undefined, key: Key, next: Next): Pending {
    if (!this.mayWait) throw this.refuseToWait(promise, describePath(up, key));
    const pending = new Pending();
    this.watch(promise, [this.placeOf(up).at(key)], (value) => pending.settle(next(value), this.gapped));
    return pending;
  }

  /** The same, for a value that a batch will give. */
  enqueue(record: unknown, field: Field, context: FieldContext, up: Trail, next: Next): Pending {
    const place = this.placeOf(up).at(field.name);
    const siblings = remember(this.batchesByContext, context, () => []);
    let batch = siblings.find(
      (other) => other.load === field.batch && other.depth === place.depth && this.batches.has(other),
    );
    if (!batch) {
      const load = field.batch as Batch['load'];
      batch = { load, context, path: describePath(up, field.name), depth: place.depth, places: new Set(), waiting: [] };
      siblings.push(batch);
      this.batches.add(batch);
    }
    const pending = new Pending();
    batch.places.add(place);
    batch.waiting.push({ record, place, pending, next });
    place.queued++;
    return pending;
  }

  /** Runs the rest of the work. Gives a promise only if some of it is async. */
  finish(): Promise<void> | undefined {
    this.advance();
    if (this.running === 0) return undefined;
    return new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  /** Drops whatever is still on its way. */
  abort(error: unknown): void {
    this.failed = true;
    this.reject(error);
  }

  private placeOf(trail: Trail | undefined): Place {
    return trail ? (trail.place ??= this.placeOf(trail.up).at(trail.key)) : this.root;
  }

  private refuseToWait(promise: PromiseLike<unknown>, path: string): PolicyError {
    // A query builder's `then` would start its query, so only a promise is silenced.
    if (promise instanceof Promise) promise.catch(ignore);
    return new PolicyError(`${path} is async, which serializeSync() can't wait for. Use serialize().`);
  }

  private watch(promise: PromiseLike<unknown>, places: readonly Place[], use: (value: unknown) => void): void {
    this.running++;
    for (const place of places) place.running++;
    Promise.resolve(promise).then(
      (value) =>
        this.attempt(() => {
          use(value);
          this.running--;
          for (const place of places) place.running--;
          this.advanceSoon();
        }),
      (error: unknown) => this.abort(error),
    );
  }

  private attempt(work: () => void): void {
    if (this.failed) return;
    try {
      work();
    } catch (error) {
      this.abort(error);
    }
  }

  /** Once for all the promises that settle together, since it looks at every waiting batch. */
  private advanceSoon(): void {
    if (this.advanceIsDue || (this.running > 0 && this.batches.size === 0)) return;
    this.advanceIsDue = true;
    queueMicrotask(() => {
      this.advanceIsDue = false;
      this.attempt(() => this.advance());
    });
  }

  private advance(): void {
    for (let ready = this.readyBatches(); ready.length > 0; ready = this.readyBatches()) {
      for (const batch of ready) this.start(batch);
    }
    if (this.running > 0) return;
    this.gapped.forEach(closeGaps);
    this.resolve();
  }

  private readyBatches(): Batch[] {
    const isReady = ({ places }: Batch): boolean => {
      for (const place of places) if (!place.isComplete) return false;
      return true;
    };
    return [...this.batches].filter(isReady);
  }

  private start(batch: Batch): void {
    const { load, context, path, places, waiting } = batch;
    this.batches.delete(batch);
    for (const { place } of waiting) place.queued--;

    const deliver = (values: unknown): void => {
      if (!Array.isArray(values) || values.length !== waiting.length) {
        const got = Array.isArray(values) ? `${values.length} values` : 'no array';
        throw new PolicyError(
          `The batch of ${path} gave ${got} for ${waiting.length} records. Return one value each, in order.`,
        );
      }
      waiting.forEach(({ pending, next }, index) => pending.settle(next(values[index]), this.gapped));
    };

    const values = load(
      waiting.map(({ record }) => record),
      context,
    );
    if (!isThenable(values)) deliver(values);
    else if (this.mayWait) this.watch(values, [...places], deliver);
    else throw this.refuseToWait(values, path);
  }
}
