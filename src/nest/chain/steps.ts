import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { Observable } from 'rxjs';
import { andThen, type Awaitable } from '../../language.js';
import { type Exchange, openExchange } from '../exchange.js';
import { EXCHANGE, STEP } from '../keys.js';
import type { Route } from '../route.js';
import type { Runtime } from '../runtime.js';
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

const LENT = Symbol('lent options');
type Borrower = ExecutionContext & { [LENT]?: { readonly runtime: Runtime; readonly route: Route } };

/** The hook can't see an interceptor of ours that the app's own one calls. Its options hold for the steps inside it too. */
export function lendOptions(context: Borrower, runtime: Runtime, route: Route): void {
  context[LENT] ??= { runtime, route };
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

  private open(context: Borrower): Awaitable<Exchange> {
    const lent = context[LENT];
    if (!lent || this.runtime.isModule) return openExchange(context, this.route, this.runtime);
    lent.runtime.container ??= this.runtime.container;
    const { param, vary, transformer } = lent.route;
    const route = { ...this.route, param, vary, transformer: this.route.transformer ?? transformer };
    return openExchange(context, route, lent.runtime);
  }
}

/** The interceptors that Nest is to run in place of `chain`. */
export function stepsOf(runtime: Runtime, route: Route, chain: readonly NestInterceptor[]): NestInterceptor[] {
  function enterOf(link: Link): Enter {
    if (link.kind === 'filter') return (exchange, _context, next) => exchange.filter(link, next.handle());
    if (link.kind === 'watch') return (exchange, _context, next) => exchange.watch(link, next.handle());
    const cache = chain[link.index] as unknown as Cache;
    return (exchange, context, next) => cache.serve(exchange, context, next);
  }

  return route.links.map((link) =>
    link.kind === 'foreign' ? (chain[link.index] as NestInterceptor) : new Step(runtime, route, enterOf(link)),
  );
}
