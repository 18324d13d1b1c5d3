// Reads all that a handler's decorators and interceptors mean for its requests.
import { REDIRECT_METADATA, RENDER_METADATA, SSE_METADATA } from '@nestjs/common/constants.js';
import {
  type ClassTransformerOptions,
  transformerOptionsOf,
  withoutSchemaOptions,
} from '../../class-transformer/index.js';
import type { PolicyReference } from '../../policy/index.js';
import type { Selection } from '../../selection/index.js';
import { type Paths, splitPaths } from '../../serialize/index.js';
import type { Class, Dictionary } from '../../utils.js';
import type { FieldsetsOptions } from '../api/options.js';
import type { PageSettings } from '../api/page-options.js';
import { arrange } from '../chain/arrange.js';
import { descentFromCache, type Interceptor, interceptorsOn, classify } from '../chain/kinds.js';
import type { FilterStep, Step } from '../chain/steps.js';
import { CACHE_KEY, metadata, SERIALIZE_OPTIONS } from '../keys.js';
import { declarationOf, methodNameOf, ownDeclarationOf, type ReplyAs } from './declarations.js';
import { readParameters } from './parameters.js';

/** What a route needs to know of its app. */
interface App {
  readonly options: FieldsetsOptions;
  readonly vary: readonly string[];
  readonly hasForRoot: boolean;
}

export interface Endpoint {
  readonly controller: Class;
  /** The function that Nest calls, and reads its own metadata from. */
  readonly handler: { name: string };
  /** The class's method. It is the handler, unless the constructor has bound or wrapped it. */
  readonly method: { name: string };
}

/** One handler, on any transport, as it is read at boot. */
export interface Route {
  /** For messages, such as `UsersController.list`. */
  readonly name: string;
  readonly isHttp: boolean;
  /** It has `@SkipFieldsets()`. */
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
  /** The name of the selection's parameter, unless the route takes no selection. */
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
  /** The names for `Vary`: on a response that is the same for all viewers, and on one that isn't. */
  readonly vary: { readonly shared: readonly string[]; readonly personal: readonly string[] };
  /** Set where a drop-in, the app or `@SerializeOptions` asks for replies as class-transformer would write them. */
  readonly transformer: ClassTransformerOptions | undefined;
  /** The interceptors as the app bound them, outermost first. */
  readonly chain: readonly Interceptor[];
  /** What runs instead of the chain. */
  readonly steps: readonly Step[];
  /** The step that applies the policy and the selection. */
  readonly selecting: FilterStep | undefined;
  /** The app has `encode: true`, and no other step needs the reply as objects. */
  readonly encodes: boolean;
  /** Nest's own `CacheInterceptor` will serve its responses to every viewer. */
  readonly sharedCache: boolean;
}

const MESSAGE_HANDLER_TYPE = 'microservices:handler_type';
const EVENT_HANDLER = 2;

/** Whether the chain has Nest's `CacheInterceptor` or a subclass, by the number that `descentFromCache` gives. */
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

function redirectsOrRenders(handler: object): boolean {
  const redirect = metadata<{ url?: unknown }>(REDIRECT_METADATA, handler);
  return typeof redirect?.url === 'string' || Boolean(metadata(RENDER_METADATA, handler));
}

function serializeOptionsOf(controller: object, handler: object): ClassTransformerOptions | undefined {
  return withoutSchemaOptions(
    metadata<Dictionary>(SERIALIZE_OPTIONS, handler) ?? metadata<Dictionary>(SERIALIZE_OPTIONS, controller),
  );
}

export function readRoute(
  { controller, handler, method }: Endpoint,
  chain: readonly Interceptor[],
  { options, vary, hasForRoot }: App,
): Route {
  const key = methodNameOf(controller, method);
  const declaration = declarationOf(controller, method);
  const isHttp = metadata('path', method) !== undefined;
  const { queryParams, takesFields, takesResponse, setsHeaders } = readParameters(controller, key, isHttp);
  const param = declaration?.param ?? options.param ?? 'fields';
  const skipped = declaration?.skip === true;
  const declared = declaration !== undefined && !skipped;
  const untouched = (takesResponse && !setsHeaders) || redirectsOrRenders(handler);

  const ofRoute = serializeOptionsOf(controller, handler);
  const classified = chain.map((interceptor) => {
    const { kind, options: own } = classify(interceptor, controller, handler);
    // As in Nest, `@SerializeOptions` adds to the options that a drop-in was constructed with.
    return { kind, options: own && { ...own, ...ofRoute } };
  });
  const globals = Math.max(0, chain.length - interceptorsOn(controller, handler).length);
  const steps = arrange(classified, { hasForRoot, globals, declared, skipped, untouched });
  const selecting = steps.find((step): step is FilterStep => step.type === 'filter' && step.selects);
  // No other interceptor has the reply before or after the selecting step.
  const isAlone = steps[0] === selecting && selecting?.watches.length === 0 && !selecting.afterOthers;

  const ofDropIn = classified.findLast((one) => one.options && !one.options.transformerPackage)?.options;
  const ofApp = transformerOptionsOf(options.classTransformer);
  const withoutDropIn = ofApp || ofRoute ? { ...ofApp, ...ofRoute } : undefined;
  // A declared route answers unknown names with a 400 if the client prefers that.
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
    transformer: selecting?.options ?? ofDropIn ?? withoutDropIn,
    chain,
    steps,
    selecting,
    encodes: options.encode === true && isAlone,
    sharedCache: isCacheable(handler) && cachesWithNest(chain, (descent) => descent === 0),
  };
}
