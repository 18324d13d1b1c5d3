import {
  REDIRECT_METADATA,
  RENDER_METADATA,
  RESPONSE_PASSTHROUGH_METADATA,
  ROUTE_ARGS_METADATA,
  SSE_METADATA,
} from '@nestjs/common/constants.js';
import { RouteParamtypes } from '@nestjs/common/enums/route-paramtypes.enum.js';
import type { ClassTransformerOptions } from '../../class-transformer/index.js';
import type { Awaitable, Class } from '../../utils.js';
import type { PolicyReference, Viewer } from '../../policy/index.js';
import type { Selection } from '../../selection/index.js';
import { type Paths, splitPaths } from '../../serialize/index.js';
import { arrange } from '../chain/arrange.js';
import type { FilterLink, Link } from '../chain/links.js';
import { descentFromCache, type Interceptor, interceptorsOn, memberOf } from '../chain/members.js';
import { declarationOf, methodNameOf, ownDeclarationOf } from './declarations.js';
import { CACHE_KEY, metadata, TAKES_FIELDS } from '../keys.js';
import type { FieldsetsOptions } from '../api/options.js';
import type { PageSettings } from '../api/page-options.js';
import { serializeOptionsOf, transformerOptionsOf } from './transformer-options.js';

/** What a route needs to know of its app. */
interface App {
  readonly options: FieldsetsOptions;
  readonly vary: readonly string[];
  readonly isModule: boolean;
}

export interface Endpoint {
  readonly controller: Class;
  /** The function that Nest calls, and reads its own metadata from. */
  readonly handler: { name: string };
  /** The class's method. It is the handler, unless the constructor has bound or wrapped it. */
  readonly method: { name: string };
}

type ReplyAs = (reply: unknown, viewer: Viewer) => Awaitable<Viewer>;

/** What `@Serialize` or `@SkipFieldsets` wrote. */
export interface RouteDeclaration {
  readonly skip?: true;
  readonly policy?: PolicyReference;
  readonly at?: string | readonly string[];
  readonly defaults?: Selection;
  readonly replyAs?: ReplyAs;
  readonly page?: PageSettings;
  readonly param?: string | false;
}

/** All that a handler's metadata and interceptors mean for its requests, settled once. */
export interface Route {
  /** `UsersController.list` */
  readonly name: string;
  readonly isHttp: boolean;
  readonly skipped: boolean;
  /** It has `@Serialize`, with a policy or without. */
  readonly declared: boolean;
  readonly policy: PolicyReference | undefined;
  readonly at: Paths;
  /** Stands in for the default fields of its records. */
  readonly defaults: Selection | undefined;
  readonly replyAs: ReplyAs | undefined;
  /** Set where the route serves pages. `at` is then the envelope's `items`. */
  readonly page: PageSettings | undefined;
  /** The names in the handler's `@Query('name')` parameters. */
  readonly queryParams: readonly string[];
  /** Where the selection is read from, if anywhere. */
  readonly param: string | undefined;
  /** Its return value is not the reply: `@Res()`, `@Redirect()`, `@Render()`. */
  readonly untouched: boolean;
  /** It is `untouched`, though the handler itself names a policy and has no `@Fields()` to use it for. */
  readonly missesPolicy: boolean;
  /** It has `@EventPattern()`. What it returns is dropped, unless the client calls it with `send`. */
  readonly takesEvents: boolean;
  /** It has `@Res({ passthrough: true })`. */
  readonly setsHeaders: boolean;
  readonly takesFields: boolean;
  readonly sse: boolean;
  /** The request headers that its answers depend on: one that is the same for all viewers, and one that isn't. */
  readonly vary: { readonly shared: readonly string[]; readonly personal: readonly string[] };
  /** Set where a drop-in, the app or `@SerializeOptions` asks for class-transformer's ways. */
  readonly transformer: ClassTransformerOptions | undefined;
  /** The interceptors as the app bound them, outermost first. */
  readonly chain: readonly Interceptor[];
  /** What runs in their place. */
  readonly links: readonly Link[];
  /** The one that applies the policy and the selection. */
  readonly selecting: FilterLink | undefined;
  /** The app asked for JSON text, and no other interceptor or check needs the data. */
  readonly encodes: boolean;
  /** Nest's own `CacheInterceptor` will serve its responses to every viewer. */
  readonly sharedCache: boolean;
}

const MESSAGE_HANDLER_TYPE = 'microservices:handler_type';
const EVENT_HANDLER = 2;

export function cachesWithNest(chain: readonly Interceptor[], matches: (descent: number) => boolean): boolean {
  return chain.some((interceptor) => matches(descentFromCache(interceptor)));
}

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
  { controller, handler, method }: Endpoint,
  chain: readonly Interceptor[],
  { options, vary, isModule }: App,
): Route {
  const key = methodNameOf(controller, method);
  const declaration = declarationOf(controller, method);
  const isHttp = metadata('path', method) !== undefined;
  // Parameter decorators write on the class itself, and the controller may be a Proxy of it.
  const hosts = [controller, (controller.prototype as object | undefined)?.constructor ?? controller];
  const ofParameters = <T>(name: string | symbol): T | undefined =>
    hosts.map((host) => metadata<T>(name, host, key)).find((value) => value !== undefined);
  const parameters = Object.entries(
    (isHttp && ofParameters<Record<string, { data?: unknown }>>(ROUTE_ARGS_METADATA)) || {},
  );
  const parametersOf = (kind: RouteParamtypes): { data?: unknown }[] =>
    parameters.filter(([name]) => name.startsWith(`${kind}:`)).map(([, parameter]) => parameter);

  const param = declaration?.param ?? options.param ?? 'fields';
  const queryParams = parametersOf(RouteParamtypes.QUERY).flatMap(({ data }) => (typeof data === 'string' ? data : []));
  const setsHeaders = ofParameters(RESPONSE_PASSTHROUGH_METADATA) === true;
  const takesFields = ofParameters(TAKES_FIELDS) === true;
  const skipped = declaration?.skip === true;
  const declared = declaration !== undefined && !skipped;
  const untouched =
    (!setsHeaders && [RouteParamtypes.RESPONSE, RouteParamtypes.NEXT].flatMap(parametersOf).length > 0) ||
    typeof metadata<{ url?: unknown }>(REDIRECT_METADATA, handler)?.url === 'string' ||
    Boolean(metadata(RENDER_METADATA, handler));

  const members = chain.map((interceptor) => memberOf(interceptor, controller, handler));
  const globals = Math.max(0, chain.length - interceptorsOn(controller, handler).length);
  const ofRoute = serializeOptionsOf(controller, handler);
  const settings = members.map((member) => ({
    ...member,
    options: member.options && { ...member.options, ...ofRoute },
  }));
  const links = arrange(settings, { underModule: isModule, globals, declared, skipped, untouched });
  const selecting = links.find((link): link is FilterLink => link.kind === 'filter' && link.selects);

  const ofDropIn = settings.findLast(({ options }) => options && !options.transformerPackage)?.options;
  const ofApp = transformerOptionsOf(options.classTransformer);
  const shared = declaration?.policy ? ['Prefer'] : [];

  return {
    name: `${controller.name}.${key}`,
    isHttp,
    skipped,
    declared,
    policy: declaration?.policy,
    at: splitPaths(declaration?.at),
    defaults: declaration?.defaults,
    replyAs: declaration?.replyAs,
    page: declaration?.page,
    queryParams,
    param: param === false || queryParams.includes(param) ? undefined : param,
    untouched,
    missesPolicy: untouched && !takesFields && ownDeclarationOf(controller, method)?.policy !== undefined,
    takesEvents: metadata(MESSAGE_HANDLER_TYPE, method) === EVENT_HANDLER,
    setsHeaders,
    takesFields,
    sse: Boolean(metadata(SSE_METADATA, handler)),
    vary: { shared, personal: [...vary, ...shared] },
    transformer: selecting?.options ?? ofDropIn ?? ((ofApp ?? ofRoute) && { ...ofApp, ...ofRoute }),
    chain,
    links,
    selecting,
    encodes:
      options.encode === true && links[0] === selecting && selecting?.checks.length === 0 && !selecting.afterOthers,
    sharedCache: isCacheable(handler) && cachesWithNest(chain, (descent) => descent === 0),
  };
}
