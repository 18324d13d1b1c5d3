import { type Dictionary, isObject, prototypeOf } from '../../utils.js';
import { appendVary, type HttpResponse, keepPrivate } from '../../nest/index.js';

/** On a GraphQL context: the HTTP response. The app's context function needn't have kept it. */
const RESPONSE = Symbol('response');

const personal = new WeakSet<object>();

const isResponse = (value: unknown): value is HttpResponse => isObject(value) && typeof value.getHeader === 'function';

/** A copy, since an app may give every request the same context. Over a socket there is no response to add. */
export function withResponse(context: unknown, candidates: readonly unknown[]): unknown {
  const response = candidates.find(isResponse);
  if (!response || !isObject(context)) return context;
  return Object.assign(Object.create(prototypeOf(context)) as object, context, { [RESPONSE]: response });
}

/** The server copies its own headers over ours when it is done, and plugins can put a `Vary` among them. */
function holdVary(response: HttpResponse, vary: readonly string[]): void {
  const method = response.setHeader ? 'setHeader' : 'header';
  const set = response[method]?.bind(response);
  response[method] = (name, value) => {
    const result = set?.(name, value);
    if (name.toLowerCase() === 'vary') appendVary(response, vary);
    return result;
  };
  appendVary(response, vary);
}

/** Says that the answer to this operation depends on the viewer. */
export function keepPersonal(context: unknown, vary: readonly string[]): void {
  if (!isObject(context) || personal.has(context)) return;
  personal.add(context);
  const { [RESPONSE]: given, reply, res, req } = context as Dictionary & { [RESPONSE]?: unknown; req?: Dictionary };
  const response = [given, reply, res, req?.res].find(isResponse);
  if (!response) return;
  holdVary(response, vary);
  keepPrivate(response);
}

export function isPersonal(context: object): boolean {
  return personal.has(context);
}
