import { PolicyError } from '../errors.js';
import { type Entry, type Fieldset, merge } from '../fieldset/index.js';
import { isThenable } from '../language.js';
import type { Field } from '../policy/index.js';
import { WEIGHT } from './budget.js';
import { Late } from './output.js';
import type { Place, Scheduler } from './scheduler.js';
import { describePath, type Trail } from './trail.js';

interface Waiting {
  readonly record: unknown;
  readonly place: Place;
  readonly late: Late;
  readonly next: (value: unknown) => unknown;
}

interface Batch {
  readonly field: Field;
  /** One of its records: one that has gone round a cycle, if any has. */
  up: Trail;
  readonly places: Set<Place>;
  readonly below: Set<Fieldset>;
  readonly waiting: Waiting[];
}

/** Each record may bring a list. Round a cycle, asking for all of them at once would fill the memory unseen. */
const MAX_RECORDS_ROUND_A_CYCLE = 10_000;

export function checkBatchResult(values: unknown, records: number, path: string): unknown[] {
  if (Array.isArray(values) && values.length === records) return values as unknown[];
  const got = Array.isArray(values) ? `${values.length} values` : 'no array';
  throw new PolicyError(`The batch of ${path} gave ${got} for ${records} records. Return one value each, in order.`);
}

/** Gathers the records of each `batch` field, and calls it once no unfinished work can bring another. */
export class Batches {
  private gathering: Batch[] = [];

  constructor(private readonly scheduler: Scheduler) {}

  get isEmpty(): boolean {
    return this.gathering.length === 0;
  }

  add(record: unknown, { field, below }: Entry, up: Trail, next: Waiting['next']): Late {
    const place = this.scheduler.placeOf(up).at(field.name);
    // Places that differ only in a Map's key, or in the name above, share a call if they ask the same of it.
    const takes = (other: Batch): boolean =>
      other.field.batch === field.batch &&
      other.field.name === field.name &&
      (other.places.has(place) || (other.below.has(below) && other.up.place?.depth === up.place?.depth));
    let batch = this.gathering.find(takes);
    if (!batch) this.gathering.push((batch = { field, up, places: new Set(), below: new Set(), waiting: [] }));

    const late = new Late();
    if (up.round) batch.up = up;
    batch.places.add(place);
    batch.below.add(below);
    batch.waiting.push({ record, place, late, next });
    place.queued++;
    if (up.round) this.scheduler.run.budget.countValues(WEIGHT.wait);
    return late;
  }

  startReady(): void {
    for (;;) {
      const ready = this.gathering.filter(({ places }) => [...places].every((place) => place.isComplete));
      if (ready.length === 0) return;
      this.gathering = this.gathering.filter((batch) => !ready.includes(batch));
      for (const batch of ready) this.start(batch);
    }
  }

  private start(batch: Batch): void {
    const { field, up, places, below } = batch;
    const { run } = this.scheduler;
    const waiting = batch.waiting.splice(0, up.round ? MAX_RECORDS_ROUND_A_CYCLE : Infinity);
    for (const { place } of waiting) place.queued--;

    const deliver = (result: unknown): void => {
      const values = checkBatchResult(result, waiting.length, describePath(up, field.name));
      waiting.forEach(({ late, next }, index) => this.scheduler.settle(late, next(values[index]), up));
      if (batch.waiting.length > 0) this.start(batch);
    };
    let result;
    try {
      const records = waiting.map(({ record }) => record);
      result = field.batch?.(records, run.context(field.name, merge([...below])));
      if (isThenable(result)) this.scheduler.watch(result, [...places], up, field.name, deliver);
      else deliver(result);
    } catch (error) {
      throw run.failed(error, up, field.name, result);
    }
  }
}
