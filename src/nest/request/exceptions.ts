// What a client is sent when a request fails: our own refusals, and the app's exceptions with their bodies filtered.
import { isNativeError } from 'node:util/types';
import { BadRequestException, UnprocessableEntityException } from '@nestjs/common';
import { FieldsError } from '../../errors.js';
import { PAST_BUDGET } from '../../serialize/index.js';
import { andThen, type Awaitable, type Dictionary, isObject, isThenable } from '../../utils.js';
import peers from '../transports/peers.cjs';
import { copyOf } from './error-copy.js';

type Filter = (body: unknown) => Awaitable<unknown>;

/** Turns a `FieldsError` into the exception that the transport sends as it is. Other errors pass. */
export function toRefusal(error: unknown, transport: string): unknown {
  if (!(error instanceof FieldsError)) return error;
  const { code, message, position, unknown } = error;
  const isAfterHandler = PAST_BUDGET in error;
  const status = isAfterHandler
    ? { statusCode: 422, error: 'Unprocessable Entity' }
    : { statusCode: 400, error: 'Bad Request' };
  const body = { ...status, code, message, ...(position !== undefined && { position }), ...(unknown && { unknown }) };
  const OfTransport = transport === 'ws' || transport === 'rpc' ? peers.exceptionClassOf(transport) : undefined;
  const Exception = OfTransport ?? (isAfterHandler ? UnprocessableEntityException : BadRequestException);
  return new Exception(body);
}

/** Where each kind of error keeps what Nest sends of it, and the method by which Nest reads that. */
function bodyAccessOf(error: Dictionary): { key: string; method?: string } | undefined {
  if (typeof error.getResponse === 'function' && 'getStatus' in error)
    return { key: 'response', method: 'getResponse' };
  if (typeof error.getError === 'function') return { key: 'error', method: 'getError' };
  // Nest 10 and 11 send the `message` of anything that has a status, be it a string or not.
  return error.statusCode ? { key: 'message' } : undefined;
}

/** The object that Nest would send of an error, if any. */
export function bodyOf(error: unknown): object | undefined {
  const access = isObject(error) && bodyAccessOf(error);
  if (!access) return undefined;
  const body = access.method ? (error[access.method] as () => unknown)() : error[access.key];
  // Nest doesn't await a body, and so sends nothing of a promise's value.
  return isObject(body) && body !== error && !isThenable(body) ? body : undefined;
}

/**
 * Filters a body that is itself an Error. It must stay one, since Nest 12 then sends none of it. Nest 10 and 11 send
 * its JSON.
 */
async function filterError(body: Dictionary, filter: Filter): Promise<unknown> {
  // An HTTP client's error is often circular, and that must not cost the exception its status.
  const json = await Promise.resolve(body)
    .then(filter)
    .catch(() => ({}));
  return json === body ? body : copyOf(body, { toJSON: () => json });
}

/** The exception with its body filtered. Its class and its status stay. */
export function withFilteredBody(error: unknown, filter: Filter): Awaitable<unknown> {
  const body = bodyOf(error) as Dictionary | undefined;
  if (!body) return error;
  const isError = body instanceof Error || isNativeError(body);
  return andThen(isError ? filterError(body, filter) : filter(body), (value) => {
    if (value === body) return error;
    const { key, method } = bodyAccessOf(error as Dictionary) as { key: string; method?: string };
    return copyOf(error as Dictionary, { [key]: value, ...(method && { [method]: () => value }) });
  });
}
