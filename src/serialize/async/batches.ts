import { PolicyError } from '../../errors.js';
import { type FieldsetNode, mergeNodes, type PlanEntry } from '../../fieldset/index.js';
import type { Field } from '../../policy/index.js';
import { isThenable } from '../../utils.js';
import { WEIGHT } from '../limits/budget.js';
import { Placeholder } from '../walk/output.js';
import { describePath, type ResponsePath } from '../walk/response-path.js';
import type { ResponseLevel } from './response-level.js';
import type { Scheduler } from './scheduler.js';

/** A record that waits for its value of a `batch` field. */
interface Waiting {
  readonly record: unknown;
  readonly level: ResponseLevel;
  readonly placeholder: Placeholder;
  /** Writes the value. */
  readonly next: (value: unknown) => unknown;
}

/** One coming call of a field's `batch` function. */
interface Batch {
  readonly field: Field;
  /** The path of one of its records. If any of them is in a cycle, it is such a one. */
  parent: ResponsePath;
  readonly levels: Set<ResponseLevel>;
  readonly below: Set<FieldsetNode>;
  readonly waiting: Waiting[];
}

/** Each record may get a whole list. In a cycle, one call for all of them could fill the memory before anything is counted. */
const MAX_RECORDS_IN_CYCLE = 10_000;

export function checkBatchResult(values: unknown, records: number, path: string): unknown[] {
  if (Array.isArray(values) && values.length === records) return values as unknown[];
  const got = Array.isArray(values) ? `${values.length} values` : 'no array';
  throw new PolicyError(`The batch of ${path} gave ${got} for ${records} records. Return one value each, in order.`);
}

/** This is asked whenever a promise settles, and the keys of a Map give a batch many levels, so it copies none. */
function isReady({ levels }: Batch): boolean {
  for (const level of levels) if (!level.isComplete) return false;
  return true;
}

/** Gathers the records of each `batch` field, and calls it once no unfinished work can bring another. */
export class Batches {
  private gathering: Batch[] = [];

  constructor(private readonly scheduler: Scheduler) {}

  get isEmpty(): boolean {
    return this.gathering.length === 0;
  }

  add(record: unknown, { field, below }: PlanEntry, parent: ResponsePath, next: Waiting['next']): Placeholder {
    const level = this.scheduler.levelOf(parent).at(field.name);
    // Levels of one depth, as under the keys of a Map, share a call if they have the same selection below the field.
    const canJoin = (other: Batch): boolean =>
      other.field.batch === field.batch &&
      other.field.name === field.name &&
      (other.levels.has(level) || (other.below.has(below) && other.parent.level?.depth === parent.level?.depth));
    let batch = this.gathering.find(canJoin);
    if (!batch) {
      batch = { field, parent, levels: new Set(), below: new Set(), waiting: [] };
      this.gathering.push(batch);
    }

    const placeholder = new Placeholder();
    if (parent.inCycle) batch.parent = parent;
    batch.levels.add(level);
    batch.below.add(below);
    batch.waiting.push({ record, level, placeholder, next });
    level.queued++;
    if (parent.inCycle) this.scheduler.state.budget.countValues(WEIGHT.wait);
    return placeholder;
  }

  /** Starts each batch that can get no more records. A synchronous one may make others ready in turn. */
  startReady(): void {
    for (;;) {
      const ready = this.gathering.filter(isReady);
      if (ready.length === 0) return;
      this.gathering = this.gathering.filter((batch) => !ready.includes(batch));
      for (const batch of ready) this.start(batch);
    }
  }

  private start(batch: Batch): void {
    const { field, parent, levels, below } = batch;
    const { state } = this.scheduler;
    const waiting = batch.waiting.splice(0, parent.inCycle ? MAX_RECORDS_IN_CYCLE : Infinity);
    for (const { level } of waiting) level.queued--;

    const deliver = (result: unknown): void => {
      const values = checkBatchResult(result, waiting.length, describePath(parent, field.name));
      waiting.forEach(({ placeholder, next }, index) =>
        this.scheduler.settle(placeholder, next(values[index]), parent),
      );
      if (batch.waiting.length > 0) this.start(batch);
    };
    let result;
    try {
      const records = waiting.map(({ record }) => record);
      result = field.batch?.(records, state.context(field.name, mergeNodes([...below])));
      if (isThenable(result)) this.scheduler.watch(result, [...levels], parent, field.name, deliver);
      else deliver(result);
    } catch (error) {
      throw state.failed(error, parent, field.name, result);
    }
  }
}
