import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
import { connect, dematerialize, materialize, mergeMap, type Observable, startWith, take } from 'rxjs';
import { PolicyError } from '../../errors.js';
import { andThen, type Awaitable } from '../../utils.js';
import { type Exchange, openExchange } from '../request/exchange.js';
import { EXCHANGE, STEP } from '../keys.js';
import { checkOverruled } from '../boot/overruled-options.js';
import type { Route } from '../boot/route.js';
import type { Runtime } from '../boot/runtime.js';
import type { Link } from './links.js';

export type Replies = Observable<unknown> | Promise<Observable<unknown>>;

/** What the link of a cache calls on its interceptor. */
export interface Cache {
  serve(exchange: Exchange, context: ExecutionContext, next: CallHandler): Replies;
}

type Enter = Cache['serve'];

export function exchangeOn(context: ExecutionContext): Exchange | undefined {
  return (context as { [EXCHANGE]?: Exchange })[EXCHANGE];
}

const OFFERED = Symbol('offered options');

/** An interceptor's options, and the route as they would have it. */
interface OfferedOptions {
  readonly runtime: Runtime;
  readonly route: Route;
}

type ContextWithOptions = ExecutionContext & { [OFFERED]?: OfferedOptions; [EXCHANGE]?: Exchange };

/** The hook can't see an interceptor of ours that the app's own one calls. Its options hold for the steps inside it too. */
export function offerOptions(context: ContextWithOptions, runtime: Runtime, route: Route): void {
  context[OFFERED] ??= { runtime, route };
}

function openWith(context: ExecutionContext, own: Route, ofApp: Runtime, offered: OfferedOptions): Awaitable<Exchange> {
  offered.runtime.container ??= ofApp.container;
  const { param, vary, transformer } = offered.route;
  const route = { ...own, param, vary, transformer: own.transformer ?? transformer };
  return openExchange(context, route, offered.runtime.within(ofApp));
}

/** Replaces an exchange that has the default options, when an interceptor further in brings the app's own. */
export function reopen(
  context: ContextWithOptions,
  { route, runtime }: Exchange,
  offered: OfferedOptions,
): Awaitable<Exchange> {
  if (route.links.some(({ kind }) => kind === 'cache')) {
    throw new PolicyError(
      `On ${route.name}, a FieldsetsInterceptor with options is called by another interceptor, too late for the ` +
        'cache to know the viewer. Bind it with @UseInterceptors(), or give the options to FieldsetsModule.forRoot().',
    );
  }
  return andThen(openWith(context, route, runtime, offered), (exchange) => (context[EXCHANGE] = exchange));
}

/** Calls `treat` only when the first reply or error comes. */
function whenAnswered(
  replies: Observable<unknown>,
  treat: (replies: Observable<unknown>) => Observable<unknown>,
): Observable<unknown> {
  return replies.pipe(
    materialize(),
    connect((events) =>
      events.pipe(
        take(1),
        mergeMap((first) => treat(events.pipe(startWith(first), dematerialize()))),
      ),
    ),
  );
}

/** One of our links, as Nest runs it. It knows its job, so it may be entered any number of times. */
class Step implements NestInterceptor {
  readonly [STEP] = true;

  constructor(
    private readonly runtime: Runtime,
    private readonly route: Route,
    private readonly enter: Enter,
  ) {}

  intercept(context: ExecutionContext, next: CallHandler): Replies {
    const opened = exchangeOn(context);
    if (opened) return this.enter(opened, context, next);
    const replies: Awaitable<Observable<unknown>> = andThen(this.open(context), (exchange) =>
      this.enter(((context as { [EXCHANGE]?: Exchange })[EXCHANGE] = exchange), context, next),
    );
    return replies as Replies;
  }

  private open(context: ContextWithOptions): Awaitable<Exchange> {
    const offered = context[OFFERED];
    if (!offered || this.runtime.isModule) return openExchange(context, this.route, this.runtime);
    checkOverruled(this.route.name, this.runtime.options, offered.runtime);
    return openWith(context, this.route, this.runtime, offered);
  }
}

/** The interceptors that Nest is to run in place of `chain`. */
export function stepsOf(runtime: Runtime, route: Route, chain: readonly NestInterceptor[]): NestInterceptor[] {
  const lastOther = route.links.findLastIndex(({ kind }) => kind === 'other');

  function enterOf(link: Link, position: number): Enter {
    if (link.kind === 'filter' && runtime.isDefault && position < lastOther) {
      // The app's interceptor further in may call one of ours that has options, which replaces the exchange.
      return (exchange, context, next) =>
        whenAnswered(next.handle(), (replies) => (exchangeOn(context) ?? exchange).filter(link, replies));
    }
    if (link.kind === 'filter') return (exchange, _context, next) => exchange.filter(link, next.handle());
    if (link.kind === 'watch') return (exchange, _context, next) => exchange.watch(link, next.handle());
    const cache = chain[link.index] as unknown as Cache;
    return (exchange, context, next) => cache.serve(exchange, context, next);
  }

  return route.links.map((link, position) =>
    link.kind === 'other' ? (chain[link.index] as NestInterceptor) : new Step(runtime, route, enterOf(link, position)),
  );
}
