// Carries a request's fieldset from the interceptor to `@Fields()`. Nest gives a parameter decorator another context
// object than it gives interceptors, so the fieldset is kept under an object of the request that both can reach.
import type { ExecutionContext } from '@nestjs/common';
import type { Fieldset } from '../../policy/index.js';
import { isObject, remember } from '../../utils.js';

// It is global, because the decorator and the interceptor may come from different builds.
const KEY = Symbol.for('nestjs-fieldsets.offeredFieldsets');
type Offers = WeakMap<object, Map<unknown, Fieldset>>;
const offers: Offers = ((globalThis as { [KEY]?: Offers })[KEY] ??= new WeakMap());

/** The HTTP request, or a message's payload. Where that is a scalar, it is the socket or the transport's context. */
function requestOf(context: ExecutionContext): object | undefined {
  const [first, second] = context.getArgs<unknown[]>();
  return (context.getType() === 'ws' ? [second, first] : [first, second]).find(isObject);
}

/** Several handlers may get one message. An HTTP request has only one, which may be wrapped and so isn't compared. */
function handlerKeyOf(context: ExecutionContext): unknown {
  return context.getType() === 'http' ? undefined : context.getHandler();
}

export function offerFieldset(context: ExecutionContext, fieldset: Fieldset): void {
  const request = requestOf(context);
  if (request) remember(offers, request, () => new Map<unknown, Fieldset>()).set(handlerKeyOf(context), fieldset);
}

export function offeredFieldset(context: ExecutionContext): Fieldset | undefined {
  const request = requestOf(context);
  return request && offers.get(request)?.get(handlerKeyOf(context));
}
