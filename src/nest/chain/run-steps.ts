// Makes a route's steps into interceptors that Nest can run.
import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
import { connect, dematerialize, materialize, mergeMap, type Observable, startWith, take } from 'rxjs';
import { andThen } from '../../utils.js';
import type { Route } from '../boot/route.js';
import type { Runtime } from '../boot/runtime.js';
import { STEP } from '../keys.js';
import { exchangeOn, openOn } from '../request/current-exchange.js';
import type { Exchange } from '../request/exchange.js';
import type { Step } from './steps.js';

/** What an interceptor returns. */
export type Replies = Observable<unknown> | Promise<Observable<unknown>>;

type RunStep = (exchange: Exchange, context: ExecutionContext, next: CallHandler) => Replies;

/** Calls `transform` only when the first reply or error comes. */
function whenAnswered(
  replies: Observable<unknown>,
  transform: (replies: Observable<unknown>) => Observable<unknown>,
): Observable<unknown> {
  return replies.pipe(
    materialize(),
    connect((events) =>
      events.pipe(
        take(1),
        mergeMap((first) => transform(events.pipe(startWith(first), dematerialize()))),
      ),
    ),
  );
}

/** Runs one of our steps. It keeps no state, so an interceptor further out may retry it any number of times. */
class StepInterceptor implements NestInterceptor {
  readonly [STEP] = true;

  constructor(
    private readonly runtime: Runtime,
    private readonly route: Route,
    private readonly run: RunStep,
  ) {}

  intercept(context: ExecutionContext, next: CallHandler): Replies {
    const opened = exchangeOn(context);
    if (opened) return this.run(opened, context, next);
    const opening = openOn(context, this.route, this.runtime);
    return andThen(opening, (exchange) => this.run(exchange, context, next)) as Replies;
  }
}

/** The interceptors that Nest is to run instead of `chain`. */
export function interceptorsFor(runtime: Runtime, route: Route, chain: readonly NestInterceptor[]): NestInterceptor[] {
  const innermostOther = route.steps.findLastIndex(({ type }) => type === 'other');

  function runnerOf(step: Step, position: number): RunStep {
    if (step.type === 'filter' && runtime.isDefault && position < innermostOther) {
      // The app's interceptor further in may call one of ours that has options, which replaces the exchange.
      return (exchange, context, next) =>
        whenAnswered(next.handle(), (replies) => (exchangeOn(context) ?? exchange).filter(step, replies));
    }
    if (step.type === 'filter') return (exchange, _context, next) => exchange.filter(step, next.handle());
    if (step.type === 'watch') return (exchange, _context, next) => exchange.watch(step, next.handle());
    // The cache is an optional entry point, so its class isn't imported.
    const cache = chain[step.index] as unknown as { serve: RunStep };
    return (exchange, context, next) => cache.serve(exchange, context, next);
  }

  return route.steps.map((step, position) =>
    step.type === 'other'
      ? (chain[step.index] as NestInterceptor)
      : new StepInterceptor(runtime, route, runnerOf(step, position)),
  );
}
