import {
  REDIRECT_METADATA,
  RENDER_METADATA,
  RESPONSE_PASSTHROUGH_METADATA,
  ROUTE_ARGS_METADATA,
  SSE_METADATA,
} from '@nestjs/common/constants.js';
import { RouteParamtypes } from '@nestjs/common/enums/route-paramtypes.enum.js';
import type { ApplicationConfig } from '@nestjs/core';
import type { ClassTransformerOptions } from '../class-transformer/index.js';
import type { Class } from '../language.js';
import type { Reference } from '../policy/index.js';
import { type Paths, splitPaths } from '../serialize/index.js';
import { bindingOf, chainOf, descentFrom, type Interceptor } from './chain.js';
import { methodsOf } from './handlers.js';
import { DECLARATION, metadata, TAKES_FIELDS } from './keys.js';

/** What `@Serialize` or `@SkipFieldsets` wrote. */
export interface RouteDeclaration {
  readonly skip?: true;
  readonly policy?: Reference;
  readonly at?: string;
  readonly param?: string | false;
}

/** All that a handler's metadata says, read once. */
export interface Route {
  /** `UsersController.list` */
  readonly name: string;
  readonly skipped: boolean;
  /** It has `@Serialize`, with a policy or without. */
  readonly declared: boolean;
  readonly policy: Reference | undefined;
  readonly at: Paths;
  /** Where the selection is read from, if anywhere. */
  readonly param: string | undefined;
  /** Its return value is not the reply: `@Res()`, `@Redirect()`, `@Render()`, `@EventPattern()`. */
  readonly untouched: boolean;
  /** It has `@Res({ passthrough: true })`. */
  readonly setsHeaders: boolean;
  readonly takesFields: boolean;
  readonly sse: boolean;
  readonly serializeOptions: ClassTransformerOptions | undefined;
  readonly chain: readonly Interceptor[];
  readonly declaringBindings: number;
  /** Known to have no interceptor but ours, so one pass over the value is enough. */
  readonly alone: boolean;
  /** Nest's own `CacheInterceptor` will serve its responses to every viewer. */
  readonly sharedCache: boolean;
}

const SERIALIZE_OPTIONS = 'class_serializer:options';
const MESSAGE_HANDLER_TYPE = 'microservices:handler_type';
const EVENT_HANDLER = 2;

function declarationOf(controller: Class, handler: object): RouteDeclaration | undefined {
  const own = metadata<RouteDeclaration>(DECLARATION, handler);
  const inherited = metadata<RouteDeclaration>(DECLARATION, controller);
  if (!own || !inherited || own.skip || inherited.skip) return own ?? inherited;
  // `at` describes the controller's policy's envelope, so it goes when the policy does.
  const at = own.at ?? (own.policy ? undefined : inherited.at);
  return { policy: own.policy ?? inherited.policy, at, param: own.param ?? inherited.param };
}

/** Not `handler.name`, which a wrapping decorator may have lost. */
function methodNameOf(controller: Class, handler: { name: string }): string {
  return methodsOf(controller).find(([, method]) => method === handler)?.[0] ?? handler.name;
}

export function cachesWithNest(chain: readonly Interceptor[], matches: (descent: number) => boolean): boolean {
  return chain.some((interceptor) => matches(descentFrom('CacheInterceptor', interceptor)));
}

export const CACHE_KEY = 'cache_module:cache_key';

/** Whether Nest's `CacheInterceptor` would store this handler's replies, were it bound. */
export function isCacheable(handler: object): boolean {
  const GET = 0;
  const ALL = 5;
  const method = metadata<number>('method', handler);
  return (
    !metadata(SSE_METADATA, handler) && (method === GET || method === ALL || metadata(CACHE_KEY, handler) !== undefined)
  );
}

export function readRoute(
  controller: Class,
  handler: { name: string },
  defaultParam: string | false,
  config: ApplicationConfig | undefined,
): Route {
  const method = methodNameOf(controller, handler);
  const declaration = declarationOf(controller, handler);
  const isHttp = metadata('path', handler) !== undefined;
  const parameters = Object.entries(
    (isHttp && metadata<Record<string, { data?: unknown }>>(ROUTE_ARGS_METADATA, controller, method)) || {},
  );
  const parametersOf = (kind: RouteParamtypes): { data?: unknown }[] =>
    parameters.filter(([key]) => key.startsWith(`${kind}:`)).map(([, parameter]) => parameter);

  const param = declaration?.param ?? defaultParam;
  const ownsParam = parametersOf(RouteParamtypes.QUERY).some(({ data }) => data === param);
  const setsHeaders = metadata(RESPONSE_PASSTHROUGH_METADATA, controller, method) === true;
  const respondsItself =
    !setsHeaders && parametersOf(RouteParamtypes.RESPONSE).length + parametersOf(RouteParamtypes.NEXT).length > 0;
  const chain = chainOf(controller, handler, config);
  const bindings = chain.map(bindingOf);

  return {
    name: `${controller.name}.${method}`,
    skipped: declaration?.skip === true,
    declared: declaration !== undefined && !declaration.skip,
    policy: declaration?.policy,
    at: splitPaths(declaration?.at),
    param: param === false || ownsParam ? undefined : param,
    untouched:
      respondsItself ||
      typeof metadata<{ url?: unknown }>(REDIRECT_METADATA, handler)?.url === 'string' ||
      Boolean(metadata(RENDER_METADATA, handler)) ||
      metadata(MESSAGE_HANDLER_TYPE, handler) === EVENT_HANDLER,
    setsHeaders,
    takesFields: metadata(TAKES_FIELDS, controller, method) === true,
    sse: Boolean(metadata(SSE_METADATA, handler)),
    serializeOptions: metadata(SERIALIZE_OPTIONS, handler) ?? metadata(SERIALIZE_OPTIONS, controller),
    chain,
    declaringBindings: bindings.filter((binding) => binding === 'declaring').length,
    alone: config !== undefined && bindings.every((binding) => binding === 'general' || binding === 'declaring'),
    sharedCache: isCacheable(handler) && cachesWithNest(chain, (descent) => descent === 0),
  };
}
