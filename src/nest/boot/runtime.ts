import { NotFoundException, type ExecutionContext, Scope, type Type } from '@nestjs/common';
import type { ApplicationConfig, ModuleRef } from '@nestjs/core';
import {
  type ClassTransformerOptions,
  haveSameOptions,
  NO_DECORATORS,
  transformerDecorators,
  transformerOptionsOf,
} from '../../class-transformer/index.js';
import { PolicyError } from '../../errors.js';
import { GUEST, type Inject, type Viewer } from '../../policy/index.js';
import { Engine, noInject } from '../../serialize/index.js';
import { type Awaitable, type Class, remember } from '../../utils.js';
import { checkOptions, type FieldsetsOptions } from '../api/options.js';
import { ownKindOf, globalInterceptors, type Interceptor, interceptorsOn } from '../chain/kinds.js';
import { AppLog } from '../log.js';
import { readViewer } from '../request/viewer.js';
import { checkDefaults } from './check-defaults.js';
import { checkPage } from './check-page.js';
import { checkOverruled } from './overruled-options.js';
import { type Endpoint, readRoute, type Route } from './route.js';

export interface Engines {
  /** For what a handler returns. */
  readonly replies: Engine;
  /**
   * For exception bodies and for what other interceptors add. It never treats plain data as class-transformer would.
   */
  readonly extras: Engine;
}

/** There is a bound, because a request-scoped drop-in can have new options for each request. */
const MAX_SHARED_ENGINES = 64;

/** One app's options, and the engines and routes that have been made with them. */
export class Runtime {
  readonly engines: Engines;
  readonly vary: readonly string[];
  readonly log = new AppLog();
  private bareEngine: Engine | undefined;
  private readonly routes = new WeakMap<Class, WeakMap<object, Route>>();
  private readonly enginesByObject = new WeakMap<ClassTransformerOptions, Engines>();
  private readonly enginesByValue: [ClassTransformerOptions, Engines][] = [];
  private readonly byApp = new WeakMap<Runtime, Runtime>();
  private readonly providers = new Map<unknown, unknown>();

  constructor(
    readonly options: FieldsetsOptions = {},
    /** An interceptor that the app constructed has none at first, and gets that of the app that binds it. */
    public container?: ModuleRef,
    readonly config?: ApplicationConfig,
    /** The options are those of `forRoot` or `forRootAsync`, and not an interceptor's. */
    readonly hasForRoot = false,
  ) {
    checkOptions(options);
    this.vary = options.vary ?? ['Authorization', 'Cookie'];
    const ofApp = transformerOptionsOf(options.classTransformer);
    this.engines = ofApp ? this.enginesWith(ofApp) : this.createEngines(undefined);
  }

  get hasOptions(): boolean {
    return Object.keys(this.options).length > 0;
  }

  /** The app has no `forRoot`, and nothing else gave options. */
  get isDefault(): boolean {
    return !this.hasForRoot && !this.hasOptions;
  }

  /** These options with that app's providers. An interceptor that a decorator holds is shared by all apps in the process. */
  within(app: Runtime): Runtime {
    return remember(this.byApp, app, () => new Runtime(this.options, app.container, app.config));
  }

  /** Reads a route with the chain that Nest has built for it, and keeps it for the audit and for OpenAPI. */
  register(endpoint: Endpoint, chain: readonly Interceptor[]): Route {
    const route = this.read(endpoint, chain);
    remember(this.routes, endpoint.controller, () => new WeakMap<object, Route>()).set(endpoint.method, route);
    return route;
  }

  /** The route as it was registered. A request-scoped one has no chain before a request, so it is read from metadata. */
  route(controller: Class, method: { name: string }): Route {
    const known = this.routes.get(controller)?.get(method);
    if (known) return known;
    const chain = [...globalInterceptors(this.config), ...interceptorsOn(controller, method)];
    return this.read({ controller, handler: method, method }, chain);
  }

  enginesFor({ transformer }: Route): Engines {
    return transformer ? this.enginesWith(transformer) : this.engines;
  }

  /** Equal options share their engines, and so their caches. */
  enginesWith(options: ClassTransformerOptions): Engines {
    return remember(this.enginesByObject, options, () => {
      const known = this.enginesByValue.find(([other]) => haveSameOptions(options, other));
      if (known) return known[1];
      const engines = this.createEngines(options);
      if (this.enginesByValue.push([options, engines]) > MAX_SHARED_ENGINES) this.enginesByValue.shift();
      return engines;
    });
  }

  /** An engine that knows our policies, and nothing of class-transformer. */
  get policiesOnly(): Engine {
    return (this.bareEngine ??= new Engine(this.options, NO_DECORATORS, this.inject, this.log));
  }

  viewerOf(context: ExecutionContext, user: unknown): Awaitable<Viewer> {
    return readViewer(context, user, this.options, this.log);
  }

  private read(endpoint: Endpoint, chain: readonly Interceptor[]): Route {
    const route = readRoute(endpoint, chain, this);
    if (!route.skipped) this.check(route);
    return route;
  }

  /** Stops the boot, or warns, where something that the app wrote on a route can't take effect. */
  private check(route: Route): void {
    for (const { options } of runtimesIn(route.chain)) checkOverruled(route.name, options, this);
    if (this.options.strict && !this.hasForRoot) {
      this.log.warn('The option `strict` has no effect on an interceptor. Give it to FieldsetsModule.forRoot().');
    }
    if (route.missesPolicy) {
      this.log.warn(
        `${route.name} sends its own response, with @Res(), @Render() or @Redirect(), so the policy in its @Serialize() is not ` +
          'applied. Return the value and use @Res({ passthrough: true }), or serialize it with FieldsetsService.',
      );
    }
    if (route.defaults || route.page) {
      const { policies } = this.enginesFor(route).replies.audienceOf(GUEST);
      checkDefaults(route, policies);
      checkPage(route, policies);
    }
  }

  private readonly inject = ((token) => {
    const { container } = this;
    if (!container) return noInject(token);
    return remember(this.providers, token, () => singletonOf(container, token as Type));
  }) as Inject;

  private createEngines(options: ClassTransformerOptions | undefined): Engines {
    const { rolesAsGroups } = this.options;
    const create = (classesOnly: boolean): Engine =>
      new Engine(
        this.options,
        transformerDecorators({ options, classesOnly, rolesAsGroups }),
        this.inject,
        this.log,
        () => new NotFoundException(),
      );
    const replies = create(false);
    return { replies, extras: options ? create(true) : replies };
  }
}

function singletonOf(container: ModuleRef, token: Type | string | symbol): unknown {
  // For a provider that is request-scoped through a dependency, Nest 10's `get` gives an object that was never constructed.
  if (container.introspect(token).scope === Scope.DEFAULT) return container.get<unknown>(token, { strict: false });
  throw new PolicyError(
    `inject() gives only singletons, but ${typeof token === 'function' ? token.name : String(token)} is a scoped ` +
      'provider, or depends on a request-scoped one. Put what the policy needs from the request on the viewer.',
  );
}

/** The runtimes of those of our interceptors that were given options, outermost first. */
function runtimesIn(chain: readonly Interceptor[]): Runtime[] {
  return chain.flatMap((interceptor) => {
    const runtime = ownKindOf(interceptor) && (interceptor as { runtime?: Runtime }).runtime;
    return runtime?.hasOptions ? runtime : [];
  });
}

/** The runtime of the outermost interceptor that was given options. Under `forRoot`, the app's own holds instead. */
export function givenRuntime(ofApp: Runtime, chain: readonly Interceptor[]): Runtime | undefined {
  return ofApp.hasForRoot ? undefined : runtimesIn(chain)[0]?.within(ofApp);
}
