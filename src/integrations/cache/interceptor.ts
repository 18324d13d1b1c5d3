import { CACHE_MANAGER, CACHE_TTL_METADATA } from '@nestjs/cache-manager';
import { type CallHandler, type ExecutionContext, Inject, Injectable } from '@nestjs/common';
import { type Observable, of, tap } from 'rxjs';
import { PolicyError } from '../../errors.js';
import { isObject } from '../../language.js';
import type { Exchange } from '../../nest/exchange.js';
import { type HttpResponse, setHeader } from '../../nest/headers.js';
import { FieldsetsInterceptor, markBinding } from '../../nest/interceptor.js';
import { metadata } from '../../nest/keys.js';
import { urlWithout } from '../../nest/query.js';
import { CACHE_KEY } from '../../nest/route.js';
import type { Runtime } from '../../nest/runtime.js';
import type { HttpRequest } from '../../nest/transports/http.js';
import { isRaw, isStream } from '../../nest/transports/streams.js';
import { cacheKeyOf } from './key.js';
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
 * Replaces Nest's `CacheInterceptor`. It stores filtered output only, keyed by the URL, the
 * selection and the viewer, and so is safe wherever it is bound.
 */
@Injectable()
export class FieldsetsCacheInterceptor extends FieldsetsInterceptor {
  /** @internal */
  readonly store: ForgivingStore;

  constructor(@Inject(CACHE_MANAGER) cacheManager: object) {
    super();
    this.store = new ForgivingStore(cacheManager as CacheManager);
  }

  /** @internal With default options it would take every viewer for someone else. */
  protected override ownRuntime(): Runtime {
    if (this.runtime) return this.runtime;
    throw new PolicyError(
      "FieldsetsCacheInterceptor needs the app's options. Import FieldsetsModule.forRoot(), and bind it by class.",
    );
  }

  /** @internal */
  protected override async enter(
    exchange: Exchange,
    context: ExecutionContext,
    next: CallHandler,
  ): Promise<Observable<unknown>> {
    const key = await keyOf(exchange, context);
    if (key === undefined) return super.enter(exchange, context, next);

    const entry = await this.store.get(key);
    setHeader(context.getArgByIndex<HttpResponse>(1), 'X-Cache', entry ? 'HIT' : 'MISS');
    if (entry) return of(exchange.reuse(JSON.parse(entry.body), entry.personal));

    const lifetime =
      metadata(CACHE_TTL_METADATA, context.getHandler()) ?? metadata(CACHE_TTL_METADATA, context.getClass());
    const ttl = ((await settingOf(lifetime, context)) ?? undefined) as number | undefined;
    const { findings } = exchange.plan;
    let reply: unknown;
    return (await super.enter(exchange, context, next)).pipe(
      tap({
        next: (value) => (reply = value),
        // Of several emissions Nest sends the last, so only that one may be stored.
        complete: () => {
          if (findings.ranFunctionRule || !isJsonBody(reply)) return;
          void this.store.set(key, { body: JSON.stringify(reply), personal: findings.personal }, ttl);
        },
      }),
    );
  }
}
markBinding(FieldsetsCacheInterceptor, 'cache');

async function keyOf(exchange: Exchange, context: ExecutionContext): Promise<string | undefined> {
  const { untouched, sse, setsHeaders, param } = exchange.route;
  // A handler that holds the response may set headers, a cookie among them, which a hit would lack.
  if (context.getType() !== 'http' || untouched || sse || setsHeaders) return undefined;
  const { method, url, originalUrl = url, headers } = context.getArgByIndex<HttpRequest>(0);
  if (method !== 'GET') return undefined;

  const custom = metadata(CACHE_KEY, context.getHandler());
  const resource = custom
    ? await settingOf(custom, context)
    : param === undefined
      ? originalUrl
      : urlWithout(originalUrl, param);
  return resource ? cacheKeyOf(exchange, [resource, hostOf(context, headers.host)]) : undefined;
}

/** Only a controller that routes by host may answer by it. Instances behind different hosts share the rest. */
function hostOf(context: ExecutionContext, host: unknown): unknown {
  return metadata('host', context.getClass()) ? host : undefined;
}
