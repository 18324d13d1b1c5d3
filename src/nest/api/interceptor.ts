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
import { andThen, type Class, type Dictionary, remember } from '../../utils.js';
import { checkOverruled } from '../boot/overruled-options.js';
import { readRoute, type Route } from '../boot/route.js';
import { Runtime } from '../boot/runtime.js';
import { installHook, missedHook } from '../chain/hook.js';
import { ownKindOf, markKind } from '../chain/kinds.js';
import type { Replies } from '../chain/run-steps.js';
import type { FilterStep } from '../chain/steps.js';
import { GRAPHQL_CONTEXT } from '../keys.js';
import { exchangeOn, offerOptions, reopen } from '../request/current-exchange.js';
import { type Exchange, openExchange } from '../request/exchange.js';
import { type FieldsetsOptions, rejectMisplacedOptions } from './options.js';

/** GraphQL is filtered field by field in its schema, which only needs to know the context. */
function noteGraphqlContext(context: ExecutionContext): void {
  const path = context.getArgByIndex<{ path?: Dictionary } | undefined>(3)?.path;
  if (path && !path.prev) Object.assign(path, { [GRAPHQL_CONTEXT]: context });
}

/**
 * Filters replies by policy and selection. `FieldsetsModule.forRoot()` and `@Serialize` bind it for you. Bind it
 * yourself to do without the module, or to have replies filtered before an interceptor further out gets them. However
 * often it is bound, a value is filtered once.
 *
 * @example
 * class UsersController {
 *   @Get('me')
 *   @UseInterceptors(FieldsetsInterceptor)
 *   me() {
 *     return new User();
 *   }
 * }
 */
@Injectable()
export class FieldsetsInterceptor implements NestInterceptor {
  /** @internal Set where the constructor was given options. */
  readonly runtime: Runtime | undefined;

  /** @internal */
  @Optional()
  @Inject(ModuleRef)
  container: ModuleRef | undefined;

  /** @internal */
  private defaultRuntime: Runtime | undefined;

  /** @internal */
  private readonly ownRoutes = new WeakMap<Class, WeakMap<object, Route>>();

  /** @internal The step that `filterInPlace` runs. */
  protected readonly ownStep: FilterStep = {
    type: 'filter',
    selects: false,
    converts: false,
    watches: [],
    outermost: true,
    afterOthers: true,
  };

  /**
   * Creates an interceptor to bind by hand.
   *
   * @param reflector isn't used. It comes first so that this class can be swapped for `ClassSerializerInterceptor`.
   * @param options hold only in an app with no `forRoot`. If several interceptors have options, the outermost one's
   * hold.
   * @example
   * declare const app: INestApplication;
   * app.useGlobalInterceptors(new FieldsetsInterceptor(undefined, { redact: ['password'] }));
   * @throws PolicyError if an option is unknown or malformed.
   */
  constructor(reflector: Reflector | undefined = undefined, options: FieldsetsOptions | undefined = undefined) {
    // The defaults make the constructor's length 0. Otherwise Nest 12 warns that nothing says what to inject.
    rejectMisplacedOptions(reflector, 'Options come second: new FieldsetsInterceptor(app.get(Reflector), options).');
    if (options) this.runtime = new Runtime(options);
    installHook();
  }

  /**
   * Filters what `next` gives. Call it from a subclass, or from an interceptor of your own that delegates to this one.
   * Where this class is bound as it is, the library runs its own step instead.
   */
  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> | Promise<Observable<unknown>> {
    if (context.getType<string>() === 'graphql') {
      noteGraphqlContext(context);
      return next.handle();
    }
    const kind = ownKindOf(this);
    if (kind === 'forRoot' || kind === 'serialize') throw missedHook(context);
    return this.filterInPlace(context, next);
  }

  /** @internal Filters right here in the chain, for a caller that the hook didn't make into a step. */
  protected filterInPlace(context: ExecutionContext, next: CallHandler): Replies {
    const opened = exchangeOn(context);
    const filter = (exchange: Exchange): Observable<unknown> =>
      exchange.selectAt(this.ownStep).filter(this.ownStep, next.handle());
    if (opened && this.runtime?.hasOptions && opened.runtime.isDefault) {
      const route = this.ownRoute(this.runtime, context.getClass(), context.getHandler());
      return andThen(reopen(context, opened, { runtime: this.runtime, route }), filter) as Replies;
    }
    if (opened && this.runtime) checkOverruled(opened.route.name, this.runtime.options, opened.runtime);
    if (opened) return filter(opened);

    const runtime = this.runtime ?? (this.defaultRuntime ??= new Runtime());
    runtime.container ??= this.container;
    const route = this.ownRoute(runtime, context.getClass(), context.getHandler());
    if (route.skipped) return next.handle();
    if (this.runtime) offerOptions(context, { runtime, route });
    return andThen(openExchange(context, route, runtime), filter) as Replies;
  }

  /** @internal */
  private ownRoute(runtime: Runtime, controller: Class, handler: { name: string }): Route {
    const ofController = remember(this.ownRoutes, controller, () => new WeakMap<object, Route>());
    return remember(ofController, handler, () => readRoute({ controller, handler, method: handler }, [], runtime));
  }
}
markKind(FieldsetsInterceptor, 'manual');

/** The interceptor that `forRoot` binds. */
export class ForRootInterceptor extends FieldsetsInterceptor {}
markKind(ForRootInterceptor, 'forRoot');

/** The interceptor that `@Serialize` binds. */
@Injectable()
export class SerializeInterceptor extends FieldsetsInterceptor {}
markKind(SerializeInterceptor, 'serialize');
