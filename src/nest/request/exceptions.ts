import { isNativeError } from 'node:util/types';
import { BadRequestException, UnprocessableEntityException } from '@nestjs/common';
import { FieldsError } from '../../errors.js';
import { andThen, type Awaitable, type Dictionary, isObject, isThenable } from '../../utils.js';
import { PAST_BUDGET } from '../../serialize/index.js';
import { copyOf } from './error-copy.js';
import peers from '../transports/peers.cjs';

type Filter = (body: unknown) => Awaitable<unknown>;

/** Turns a `FieldsError` into the exception that the transport sends as it is. Other errors pass. */
export function toRefusal(error: unknown, transport: string): unknown {
  if (!(error instanceof FieldsError)) return error;
  const { code, message, position, unknown } = error;
  const late = PAST_BUDGET in error;
  const status = late ? { statusCode: 422, error: 'Unprocessable Entity' } : { statusCode: 400, error: 'Bad Request' };
  const body = { ...status, code, message, ...(position !== undefined && { position }), ...(unknown && { unknown }) };
  const OfTransport = transport === 'ws' || transport === 'rpc' ? peers.exceptionClassOf(transport) : undefined;
  const Exception = OfTransport ?? (late ? UnprocessableEntityException : BadRequestException);
  return new Exception(body);
}

/** Where each kind of error keeps what Nest sends of it, and the method by which Nest reads that. */
function placeOfBody(error: Dictionary): { key: string; method?: string } | undefined {
  if (typeof error.getResponse === 'function' && 'getStatus' in error)
    return { key: 'response', method: 'getResponse' };
  if (typeof error.getError === 'function') return { key: 'error', method: 'getError' };
  // Nest 10 and 11 send the `message` of anything that has a status, be it a string or not.
  return error.statusCode ? { key: 'message' } : undefined;
}

/** The object that Nest would send of an error, if any. */
export function bodyOf(error: unknown): object | undefined {
  const place = isObject(error) && placeOfBody(error);
  if (!place) return undefined;
  const body = place.method ? (error[place.method] as () => unknown)() : error[place.key];
  // Nest doesn't await a body, and so sends nothing of a promise's value.
  return isObject(body) && body !== error && !isThenable(body) ? body : undefined;
}

/** Nest 12 sends nothing of an Error in a body's place, so it must stay one. Nest 10 and 11 send its JSON. */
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
    const { key, method } = placeOfBody(error as Dictionary) as { key: string; method?: string };
    return copyOf(error as Dictionary, { [key]: value, ...(method && { [method]: () => value }) });
  });
}
