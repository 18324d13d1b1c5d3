import { type ExecutionContext, Logger } from '@nestjs/common';
import type { ApplicationConfig, ModuleRef } from '@nestjs/core';
import { type ClassTransformerOptions, transformerDecorators } from '../class-transformer/index.js';
import { andThen, type Awaitable, type Class, remember } from '../language.js';
import { checkViewer, type Inject, type Viewer, viewerOfUser } from '../policy/index.js';
import { Engine, noInject } from '../serialize/index.js';
import { checkOptions, type FieldsetsOptions } from './options.js';
import { readRoute, type Route } from './route.js';

export interface Engines {
  /** For what a handler returns. */
  readonly replies: Engine;
  /** For the rest (exception bodies, what other interceptors add), whose plain data keeps its bytes. */
  readonly extras: Engine;
}

/** One app's options, and what has been worked out from them. */
export class Runtime {
  readonly engines: Engines;
  readonly vary: readonly string[];
  private readonly routes = new WeakMap<object, WeakMap<object, Route>>();
  private readonly routeEngines = new WeakMap<ClassTransformerOptions, Engines>();
  private readonly providers = new Map<unknown, unknown>();

  constructor(
    readonly options: FieldsetsOptions = {},
    /** With no module, the first interceptor that Nest created lends its own. */
    public container?: ModuleRef,
    private readonly config?: ApplicationConfig,
  ) {
    checkOptions(options);
    this.vary = options.vary ?? ['Authorization', 'Cookie'];
    this.engines = this.createEngines(undefined);
  }

  route(controller: Class, handler: { name: string }): Route {
    const known = this.routes.get(controller)?.get(handler);
    if (known) return known;
    const route = readRoute(controller, handler, this.options.param ?? 'fields', this.config);
    remember(this.routes, controller, () => new WeakMap<object, Route>()).set(handler, route);
    return route;
  }

  enginesFor({ serializeOptions }: Route): Engines {
    if (!serializeOptions) return this.engines;
    return remember(this.routeEngines, serializeOptions, () => this.createEngines(serializeOptions));
  }

  viewerOf(context: ExecutionContext, user: unknown): Awaitable<Viewer> {
    const { viewer } = this.options;
    return viewer ? andThen(viewer(context), checkViewer) : viewerOfUser(user);
  }

  private readonly inject = ((token) => {
    const { container } = this;
    if (!container) return noInject(token);
    return remember(this.providers, token, () => container.get<unknown>(token, { strict: false }));
  }) as Inject;

  private createEngines(ofRoute: ClassTransformerOptions | undefined): Engines {
    const { classTransformer, rolesAsGroups } = this.options;
    const ofApp = classTransformer === true ? {} : classTransformer || undefined;
    const options = (ofApp ?? ofRoute) && { ...ofApp, ...ofRoute };
    const log = new Logger('Fieldsets');
    const create = (classesOnly: boolean): Engine =>
      new Engine(this.options, transformerDecorators({ options, classesOnly, rolesAsGroups }), this.inject, log);
    const replies = create(false);
    return { replies, extras: options ? create(true) : replies };
  }
}
