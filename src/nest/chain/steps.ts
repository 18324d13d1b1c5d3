// The steps of a route, as plain data. "Inside" means nearer the handler, and a reply travels from the inside out.
import type { ClassTransformerOptions } from '../../class-transformer/index.js';

/** Runs one of the chain's interceptors: another party's, or our cache. */
export interface InterceptorStep {
  readonly type: 'other' | 'cache';
  /** Its position in the chain. */
  readonly index: number;
}

interface OwnStep {
  /** The options of the drop-in that this step stands for, or that will serialize the reply further out. */
  readonly options?: ClassTransformerOptions;
  /** The watch steps further in. This step refuses a value that holds a copy of something hidden that they saw. */
  readonly watches: readonly WatchStep[];
}

/** Serializes the reply that comes from inside it. It has nothing to do with Nest's exception filters or `?filter`. */
export interface FilterStep extends OwnStep {
  readonly type: 'filter';
  /** It applies the route's policy and the selection, as only one step of a route does. The others apply classes' policies. */
  readonly selects: boolean;
  /**
   * Whether plain data is written as class-transformer would write it, in an app that asked for that. It is false where
   * another step does that, and for what other interceptors add.
   */
  readonly converts: boolean;
  /** No filter step is outside it, so it filters exceptions too. */
  readonly outermost: boolean;
  /** Another party's interceptor has had the reply since the last filter step. */
  readonly afterOthers: boolean;
}

/** Notes what is hidden in a reply before another party's interceptor gets it, so that a copy can be found later. */
export interface WatchStep extends OwnStep {
  readonly type: 'watch';
  /**
   * Which hidden properties it notes:
   * - `all`: those that policies or class-transformer's decorators hide.
   * - `policies`: only the former. A customized drop-in comes next, and decides for itself what the decorators hide.
   * - `none`: the step is only there to see whether the reply is a stream.
   */
  readonly notes: 'all' | 'policies' | 'none';
}

export type Step = InterceptorStep | FilterStep | WatchStep;
