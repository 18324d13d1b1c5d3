import { BadRequestException, UnprocessableEntityException } from '@nestjs/common';
import { FieldsError } from '../errors.js';
import { andThen, type Awaitable, isObject, prototypeOf } from '../language.js';
import { PAST_BUDGET } from '../serialize/index.js';
import peers from './peers.cjs';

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

/** Where an `HttpException`, a `WsException` or an `RpcException` keeps its body. */
function bodyKeyOf(error: object): string | undefined {
  if ('getResponse' in error && 'getStatus' in error) return 'response';
  return 'getError' in error ? 'error' : undefined;
}

/** The exception with its body filtered. It is a copy, since an app may throw one object at many viewers. */
export function withFilteredBody(error: unknown, filter: (body: unknown) => Awaitable<unknown>): Awaitable<unknown> {
  if (!isObject(error)) return error;
  const key = bodyKeyOf(error);
  const body = key === undefined ? undefined : error[key];
  if (key === undefined || !isObject(body) || body === error) return error;

  return andThen(filter(body), (value) => {
    if (value === body) return error;
    return Object.create(prototypeOf(error), {
      ...Object.getOwnPropertyDescriptors(error),
      stack: { value: error.stack, writable: true, configurable: true },
      [key]: { value, writable: true, configurable: true, enumerable: true },
    }) as unknown;
  });
}
