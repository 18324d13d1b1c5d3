import type { ClassTransformerOptions } from '../../class-transformer/index.js';

/** An interceptor that runs as the app bound it, or our cache. `index` is its place in Nest's chain. */
export interface BoundLink {
  readonly kind: 'other' | 'cache';
  readonly index: number;
}

interface OwnLink {
  /** The options of the drop-in that it stands for, or whose decisions it anticipates. */
  readonly options?: ClassTransformerOptions;
  /** It looks for a copy of what these links further in have seen. */
  readonly checks: readonly WatchLink[];
}

/** Filters what comes from inside it. */
export interface FilterLink extends OwnLink {
  readonly kind: 'filter';
  /** It applies the route's policy and the selection. Just one link of a route does. */
  readonly selects: boolean;
  /** Plain data follows class-transformer's ways here, if those were asked for. Otherwise it keeps its bytes. */
  readonly converts: boolean;
  /** No filter is outside it, so errors are its job. */
  readonly outermost: boolean;
  /** Foreign code has had the value since the last filter. */
  readonly afterOthers: boolean;
}

/** Looks at what goes into foreign code, so that a link further out can tell whether that made a copy. */
export interface WatchLink extends OwnLink {
  readonly kind: 'watch';
  /** Whose hidden properties it notes. A custom swap decides for itself what class-transformer's decorators hide. */
  readonly notes: 'all' | 'policies' | 'none';
}

/** One place in the chain that a route really runs. */
export type Link = BoundLink | FilterLink | WatchLink;

type Unfinished<T> = { -readonly [Key in keyof T]: T[Key] };

/** Collects a route's links from the handler outwards, as a reply travels, and leaves out those with nothing to do. */
export class Draft {
  private readonly links: Link[] = [];
  private unchecked: Unfinished<WatchLink>[] = [];
  private lastFilter: Unfinished<FilterLink> | undefined;
  private isFiltered = false;
  private afterOthers = false;

  addOther(index: number): void {
    this.links.push({ kind: 'other', index });
    this.isFiltered = false;
    this.afterOthers = true;
  }

  addCache(index: number): void {
    this.links.push({ kind: 'cache', index });
  }

  addWatch(notes: WatchLink['notes'], options?: ClassTransformerOptions): void {
    // With nothing to note, one watch next to the handler is enough to see whether it streams.
    if (this.isFiltered || (notes === 'none' && this.links.length > 0)) return;
    // A custom swap may show what the watches inside it took for hidden, so they are checked before it runs.
    const checks = notes === 'policies' ? this.takeUnchecked(options) : [];
    const link: WatchLink = { kind: 'watch', notes, checks };
    this.links.push(link);
    this.unchecked.push(link);
  }

  addFilter(selects: boolean, converts: boolean, options?: ClassTransformerOptions): void {
    if (this.isFiltered && !selects && !converts) return;
    const { afterOthers } = this;
    const checks = this.takeUnchecked(options);
    this.lastFilter = { kind: 'filter', selects, converts, options, checks, afterOthers, outermost: false };
    this.links.push(this.lastFilter);
    this.isFiltered = true;
    this.afterOthers = false;
  }

  /** Outermost first. */
  finish(): Link[] {
    if (this.lastFilter) this.lastFilter.outermost = true;
    return this.links.reverse();
  }

  private takeUnchecked(options: ClassTransformerOptions | undefined): WatchLink[] {
    const watches = this.unchecked.splice(0);
    for (const watch of watches) watch.options = options;
    return watches;
  }
}
