import { appendVary, type HttpResponse, keepPrivate } from '../../nest/index.js';
import { type Dictionary, isObject, prototypeOf } from '../../utils.js';

/** The key of the HTTP response in a GraphQL context, as the app's context function needn't have kept it. */
const RESPONSE = Symbol('response');

const personalContexts = new WeakSet<object>();

const isResponse = (value: unknown): value is HttpResponse => isObject(value) && typeof value.getHeader === 'function';

/** Adds the HTTP response, if there is one, to a copy of the context. An app may give every request the same object. */
export function withResponse(context: unknown, candidates: readonly unknown[]): unknown {
  const response = candidates.find(isResponse);
  if (!response || !isObject(context)) return context;
  return Object.assign(Object.create(prototypeOf(context)) as object, context, { [RESPONSE]: response });
}

/** The server copies its own headers over ours when it is done, and plugins can put a `Vary` among them. */
function keepVary(response: HttpResponse, vary: readonly string[]): void {
  const method = response.setHeader ? 'setHeader' : 'header';
  const set = response[method]?.bind(response);
  response[method] = (name, value) => {
    const result = set?.(name, value);
    if (name.toLowerCase() === 'vary') appendVary(response, vary);
    return result;
  };
  appendVary(response, vary);
}

/** Keeps shared caches from storing this operation's answer, which depends on the viewer. */
export function markPersonal(context: unknown, vary: readonly string[]): void {
  if (!isObject(context) || personalContexts.has(context)) return;
  personalContexts.add(context);
  const { [RESPONSE]: given, reply, res, req } = context as Dictionary & { [RESPONSE]?: unknown; req?: Dictionary };
  const response = [given, reply, res, req?.res].find(isResponse);
  if (!response) return;
  keepVary(response, vary);
  keepPrivate(response);
}

export function isPersonal(context: object): boolean {
  return personalContexts.has(context);
}
