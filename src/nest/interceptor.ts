import {
  type CallHandler,
  type ExecutionContext,
  Inject,
  Injectable,
  type NestInterceptor,
  Optional,
} from '@nestjs/common';
import { ModuleRef, type Reflector } from '@nestjs/core';
import type { Observable } from 'rxjs';
import { andThen, type Class, type Dictionary } from '../language.js';
import type { Binding } from './chain.js';
import { type Exchange, openExchange } from './exchange.js';
import { BINDING, EXCHANGE, GRAPHQL_CONTEXT, RUNTIME } from './keys.js';
import type { FieldsetsOptions } from './options.js';
import { Runtime } from './runtime.js';

export function markBinding(type: Class, binding: Binding): void {
  Object.defineProperty(type.prototype, BINDING, { value: binding });
}

/** GraphQL is filtered field by field in its schema, which only needs to know the context. */
function noteGraphqlContext(context: ExecutionContext): void {
  const path = context.getArgByIndex<{ path?: Dictionary } | undefined>(3)?.path;
  if (path && !path.prev) Object.assign(path, { [GRAPHQL_CONTEXT]: context });
}

/**
 * Filters replies by policy and selection. `FieldsetsModule.forRoot()` binds it globally; it can
 * also be bound by hand. However often it is bound, the outermost binding's options hold.
 */
@Injectable()
export class FieldsetsInterceptor implements NestInterceptor {
  /** @internal */
  @Optional()
  @Inject(RUNTIME)
  runtime: Runtime | undefined;

  /** @internal */
  @Optional()
  @Inject(ModuleRef)
  container: ModuleRef | undefined;

  /** @internal */
  declare readonly [BINDING]: Binding;

  /** Takes a reflector first, as `ClassSerializerInterceptor` does. */
  constructor(_reflector?: Reflector, options?: FieldsetsOptions) {
    if (options) this.runtime = new Runtime(options);
  }

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> | Promise<Observable<unknown>> {
    if (context.getType<string>() === 'graphql') {
      noteGraphqlContext(context);
      return next.handle();
    }
    const carrier = context as { [EXCHANGE]?: Exchange };
    const opened = carrier[EXCHANGE];
    if (opened) return this.enter(opened, context, next);

    const runtime = this.ownRuntime();
    const route = runtime.route(context.getClass(), context.getHandler());
    if (route.skipped) return next.handle();
    return andThen(openExchange(context, route, runtime), (exchange) =>
      this.enter((carrier[EXCHANGE] = exchange), context, next),
    ) as Promise<Observable<unknown>>;
  }

  /** @internal */
  protected ownRuntime(): Runtime {
    return (this.runtime ??= new Runtime());
  }

  /** @internal */
  protected enter(
    exchange: Exchange,
    _context: ExecutionContext,
    next: CallHandler,
  ): Observable<unknown> | Promise<Observable<unknown>> {
    exchange.runtime.container ??= this.container;
    return exchange.through(this[BINDING], () => next.handle());
  }
}
markBinding(FieldsetsInterceptor, 'general');

/** The binding that `@Serialize` puts next to the handler. */
@Injectable()
export class DeclaringInterceptor extends FieldsetsInterceptor {}
markBinding(DeclaringInterceptor, 'declaring');
