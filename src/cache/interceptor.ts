// A response cache that never gives one viewer what was written for another. `serve` below is one request, key.ts says
// when two requests may share an entry, and store.ts talks to the app's cache manager.
import { CACHE_MANAGER, CACHE_TTL_METADATA } from '@nestjs/cache-manager';
import { type CallHandler, type ExecutionContext, Inject, Injectable } from '@nestjs/common';
import { type Observable, of, tap } from 'rxjs';
import { PolicyError } from '../errors.js';
import {
  ownKindOf,
  CACHE_KEY,
  type Exchange,
  exchangeOn,
  FieldsetsInterceptor,
  type HttpRequest,
  type HttpResponse,
  isRaw,
  isStream,
  markKind,
  metadata,
  type Replies,
  setHeader,
  urlWithout,
} from '../nest/index.js';
import { isObject } from '../utils.js';
import { cacheKeyOf, describeViewer } from './key.js';
import { type CacheManager, ForgivingStore } from './store.js';

/** `@CacheKey` and `@CacheTTL` each take a value or a function of the context. */
function settingOf(setting: unknown, context: ExecutionContext): unknown {
  return typeof setting === 'function' ? (setting as (context: ExecutionContext) => unknown)(context) : setting;
}

function isJsonBody(reply: unknown): boolean {
  if (!isObject(reply)) return reply !== undefined;
  return (
    !isRaw(reply) && !isStream(reply) && !Object.values(reply).some(isStream) && typeof reply.toJSON !== 'function'
  );
}

/**
 * Replaces Nest's `CacheInterceptor`, which would serve one viewer's response to the next. It stores only filtered
 * responses, under a key made from the URL, the selection and the viewer, and so is safe wherever it is bound. It needs
 * `CacheModule` and `FieldsetsModule.forRoot()`, and honours `@CacheKey` and `@CacheTTL`.
 *
 * @example
 * class UsersController {
 *   @Get('me')
 *   @UseInterceptors(FieldsetsCacheInterceptor)
 *   me() {
 *     return new User();
 *   }
 * }
 * @throws PolicyError on a request, if the app has neither `forRoot` nor a `FieldsetsInterceptor` on the route.
 */
@Injectable()
export class FieldsetsCacheInterceptor extends FieldsetsInterceptor {
  /** @internal */
  readonly store: ForgivingStore;

  /** Nest injects the cache manager that `CacheModule` provides. */
  constructor(@Inject(CACHE_MANAGER) cacheManager: object) {
    super();
    this.store = new ForgivingStore(cacheManager as CacheManager);
  }

  /** @internal The cache's step calls this. What `next` gives is filtered already. */
  async serve(exchange: Exchange, context: ExecutionContext, next: CallHandler): Promise<Observable<unknown>> {
    const { runtime, route } = exchange;
    if (!runtime.hasForRoot && !route.chain.some((one) => ownKindOf(one) === 'manual')) throw needsOptions();
    if (!isCacheable(exchange, context) || !this.isRequestCacheable(context)) return next.handle();
    const viewer = describeViewer(exchange);
    if (viewer === undefined) return next.handle();

    const lifetime =
      metadata(CACHE_TTL_METADATA, context.getHandler()) ?? metadata(CACHE_TTL_METADATA, context.getClass());
    const ttl = ((await settingOf(lifetime, context)) ?? undefined) as number | undefined;
    const resource = await this.resourceOf(exchange, context, ttl);
    if (resource === undefined) return next.handle();

    const tracked = await this.trackedEdition(context, ttl);
    if (tracked === undefined) return next.handle();

    const key = cacheKeyOf(context, exchange, tracked + resource, viewer);
    const entry = await this.store.get(key);
    const response = context.getArgByIndex<HttpResponse>(1);
    setHeader(response, 'X-Cache', entry ? 'HIT' : 'MISS');
    if (entry) return of(exchange.reuse(JSON.parse(entry.body), entry.personal));

    const { findings } = exchange;
    const { statusCode } = response;
    let reply: unknown;
    return next.handle().pipe(
      tap({
        next: (value) => (reply = value),
        // Of several emissions Nest sends the last, so only that one may be stored.
        complete: () => {
          if (findings.ranFunctionRule || exchange.missedUser || !isJsonBody(reply)) return;
          // A hit would have the route's usual status, and not one that was set for this reply, as ts-rest does.
          if (response.statusCode !== statusCode) return;
          void this.store.set(key, { body: JSON.stringify(reply), personal: findings.personal }, ttl);
        },
      }),
    );
  }

  /**
   * Override it to keep more requests apart, or return nothing to leave one uncached. Its result is added to the key,
   * which still holds the URL, the selection and the viewer. Deleting that result from the store evicts its entries.
   *
   * @example
   * class TenantCache extends FieldsetsCacheInterceptor {
   *   protected override trackBy(context: ExecutionContext) {
   *     return `tenant:${context.switchToHttp().getRequest().headers['x-tenant']}`;
   *   }
   * }
   */
  protected trackBy(context: ExecutionContext): Promise<string | undefined | null> | string | undefined | null {
    const custom = metadata(CACHE_KEY, context.getHandler());
    if (custom) return settingOf(custom, context) as string | undefined;
    const { url, originalUrl = url } = context.getArgByIndex<HttpRequest>(0);
    return originalUrl;
  }

  /**
   * Override it to leave some requests uncached. Only a GET is ever cached, whatever it returns.
   *
   * @example
   * class UnlessFresh extends FieldsetsCacheInterceptor {
   *   protected override isRequestCacheable(context: ExecutionContext) {
   *     return !context.switchToHttp().getRequest().headers['x-fresh'];
   *   }
   * }
   */
  protected isRequestCacheable(context: ExecutionContext): boolean {
    return context.getArgByIndex<HttpRequest>(0).method === 'GET';
  }

  /**
   * @internal What a subclass's `trackBy` adds to the key. Deleting its result from the store evicts, as it does in
   * Nest.
   */
  private async trackedEdition(context: ExecutionContext, ttl: number | undefined): Promise<string | undefined> {
    if (this.trackBy === FieldsetsCacheInterceptor.prototype.trackBy) return '';
    const key = await this.trackBy(context);
    return key ? this.store.editionOf(String(key), ttl) : undefined;
  }

  /** @internal A subclass has overridden `intercept`, so there is no filter of ours directly inside it. */
  protected override filterInPlace(context: ExecutionContext, next: CallHandler): Replies {
    const exchange = exchangeOn(context);
    if (!exchange) return super.filterInPlace(context, next);
    const handle = (): Observable<unknown> => exchange.filter(this.ownStep, next.handle());
    return this.serve(exchange.selectAt(this.ownStep), context, { handle });
  }

  /** @internal What is asked for: the current edition of the `@CacheKey` (see `editionOf`), or else the URL. */
  private async resourceOf(
    { route }: Exchange,
    context: ExecutionContext,
    ttl: number | undefined,
  ): Promise<string | undefined> {
    const custom = metadata(CACHE_KEY, context.getHandler());
    if (custom) {
      const key = (await settingOf(custom, context)) as string | undefined;
      return key ? this.store.editionOf(String(key), ttl) : undefined;
    }
    const { url, originalUrl = url } = context.getArgByIndex<HttpRequest>(0);
    return route.param === undefined ? originalUrl : urlWithout(originalUrl, route.param);
  }
}
markKind(FieldsetsCacheInterceptor, 'cache');

/** Without the app's `viewer` option, the cache could take one viewer for another. */
function needsOptions(): PolicyError {
  return new PolicyError("FieldsetsCacheInterceptor needs the app's options. Import FieldsetsModule.forRoot().");
}

function isCacheable({ route }: Exchange, context: ExecutionContext): boolean {
  // A handler that holds the response may set headers, a cookie among them, which a hit would lack.
  if (context.getType() !== 'http' || route.untouched || route.sse || route.setsHeaders || route.replyAs) return false;
  return context.getArgByIndex<HttpRequest>(0).method === 'GET';
}
