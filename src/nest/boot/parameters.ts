import { RESPONSE_PASSTHROUGH_METADATA, ROUTE_ARGS_METADATA } from '@nestjs/common/constants.js';
import { RouteParamtypes } from '@nestjs/common/enums/route-paramtypes.enum.js';
import type { Class } from '../../utils.js';
import { metadata, TAKES_FIELDS } from '../keys.js';

/** What a handler's parameter decorators ask for. */
interface HandlerParameters {
  /** The names in its `@Query('name')` parameters. */
  readonly queryParams: string[];
  readonly takesFields: boolean;
  /** It has `@Res()` or `@Next()`. */
  readonly takesResponse: boolean;
  /** It has `@Res({ passthrough: true })`. */
  readonly setsHeaders: boolean;
}

/** Nest's keys are the type of a parameter and its index, as in `4:0`. */
type RouteArgs = Record<string, { data?: unknown }>;

export function readParameters(controller: Class, key: string, isHttp: boolean): HandlerParameters {
  // Parameter decorators write on the class itself, and the controller may be a Proxy of it.
  const original = (controller.prototype as object | undefined)?.constructor ?? controller;
  const read = <T>(name: string | symbol): T | undefined =>
    metadata<T>(name, controller, key) ?? metadata<T>(name, original, key);

  // Other transports number their types of parameter differently.
  const args = Object.entries((isHttp && read<RouteArgs>(ROUTE_ARGS_METADATA)) || {});
  const dataOf = (type: RouteParamtypes): unknown[] =>
    args.filter(([name]) => name.startsWith(`${type}:`)).map(([, { data }]) => data);

  return {
    queryParams: dataOf(RouteParamtypes.QUERY).filter((data) => typeof data === 'string'),
    takesFields: read(TAKES_FIELDS) === true,
    takesResponse: dataOf(RouteParamtypes.RESPONSE).length > 0 || dataOf(RouteParamtypes.NEXT).length > 0,
    setsHeaders: read(RESPONSE_PASSTHROUGH_METADATA) === true,
  };
}
