// The steps of one request share one exchange, which they keep on Nest's execution context.
//
// An app with no `forRoot` may give its options to a `FieldsetsInterceptor` that an interceptor of its own calls. The
// hook can't see that one, so its options arrive during the request, before or after the exchange is opened.
import type { ExecutionContext } from '@nestjs/common';
import { PolicyError } from '../../errors.js';
import { andThen, type Awaitable } from '../../utils.js';
import { checkOverruled } from '../boot/overruled-options.js';
import type { Route } from '../boot/route.js';
import type { Runtime } from '../boot/runtime.js';
import { EXCHANGE } from '../keys.js';
import { type Exchange, openExchange } from './exchange.js';

const OFFERED = Symbol('offered options');

/** The options of an interceptor that the app calls itself, and the route as read with them. */
interface OfferedOptions {
  readonly runtime: Runtime;
  readonly route: Route;
}

type Context = ExecutionContext & { [OFFERED]?: OfferedOptions; [EXCHANGE]?: Exchange };

export function exchangeOn(context: ExecutionContext): Exchange | undefined {
  return (context as Context)[EXCHANGE];
}

/** Makes these options hold for the steps further in, which have yet to open the exchange. */
export function offerOptions(context: Context, offered: OfferedOptions): void {
  context[OFFERED] ??= offered;
}

function keepOn(context: Context, opening: Awaitable<Exchange>): Awaitable<Exchange> {
  return andThen(opening, (exchange) => (context[EXCHANGE] = exchange));
}

function openWithOffered(context: Context, route: Route, ofApp: Runtime, offered: OfferedOptions): Awaitable<Exchange> {
  offered.runtime.container ??= ofApp.container;
  const { param, vary, transformer } = offered.route;
  const merged = { ...route, param, vary, transformer: route.transformer ?? transformer };
  return keepOn(context, openExchange(context, merged, offered.runtime.within(ofApp)));
}

/** Opens the request's exchange, for the first step that runs. */
export function openOn(context: Context, route: Route, runtime: Runtime): Awaitable<Exchange> {
  const offered = context[OFFERED];
  if (!offered || runtime.hasForRoot) return keepOn(context, openExchange(context, route, runtime));
  checkOverruled(route.name, runtime.options, offered.runtime);
  return openWithOffered(context, route, runtime, offered);
}

/** Replaces an exchange that has the default options, when an interceptor further in brings the app's own. */
export function reopen(context: Context, { route, runtime }: Exchange, offered: OfferedOptions): Awaitable<Exchange> {
  if (route.steps.some(({ type }) => type === 'cache')) {
    throw new PolicyError(
      `On ${route.name}, a FieldsetsInterceptor with options is called by another interceptor, too late for the ` +
        'cache to know the viewer. Bind it with @UseInterceptors(), or give the options to FieldsetsModule.forRoot().',
    );
  }
  return openWithOffered(context, route, runtime, offered);
}
