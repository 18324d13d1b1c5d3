import type { ClassTransformerOptions } from '../../class-transformer/index.js';
import type { FilterStep, Step, WatchStep } from './steps.js';

type Writable<T> = { -readonly [Key in keyof T]: T[Key] };

/** Collects a route's steps from the handler outwards, as a reply travels, and leaves out those with nothing to do. */
export class StepList {
  private readonly steps: Step[] = [];
  /** The watch steps whose notes no later step checks yet. */
  private readonly unchecked: Writable<WatchStep>[] = [];
  private lastFilter: Writable<FilterStep> | undefined;
  /** The reply has been filtered, and no other interceptor has had it since. */
  private isFiltered = false;
  private afterOthers = false;

  addOther(index: number): void {
    this.steps.push({ type: 'other', index });
    this.isFiltered = false;
    this.afterOthers = true;
  }

  addCache(index: number): void {
    this.steps.push({ type: 'cache', index });
  }

  addWatch(notes: WatchStep['notes'], options?: ClassTransformerOptions): void {
    if (this.isFiltered) return;
    // With nothing to note, one watch next to the handler is enough to see whether it streams.
    if (notes === 'none' && this.steps.length > 0) return;
    // A customized drop-in may show what the earlier watches took for hidden, so they are checked before it runs.
    const watches = notes === 'policies' ? this.takeUnchecked(options) : [];
    const step: WatchStep = { type: 'watch', notes, watches };
    this.steps.push(step);
    this.unchecked.push(step);
  }

  addFilter({ selects, converts, options }: Pick<FilterStep, 'selects' | 'converts' | 'options'>): void {
    if (this.isFiltered && !selects && !converts) return;
    const { afterOthers } = this;
    const watches = this.takeUnchecked(options);
    this.lastFilter = { type: 'filter', selects, converts, options, watches, afterOthers, outermost: false };
    this.steps.push(this.lastFilter);
    this.isFiltered = true;
    this.afterOthers = false;
  }

  /** Gives the steps outermost first, which is the order of Nest's interceptors. */
  finish(): Step[] {
    if (this.lastFilter) this.lastFilter.outermost = true;
    return this.steps.reverse();
  }

  /** A watch and the step that checks its notes must agree on what is hidden, so the watch gets that step's options. */
  private takeUnchecked(options: ClassTransformerOptions | undefined): WatchStep[] {
    const watches = this.unchecked.splice(0);
    for (const watch of watches) watch.options = options;
    return watches;
  }
}
