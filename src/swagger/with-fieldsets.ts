import { isDeepStrictEqual } from 'node:util';
import type { INestApplication } from '@nestjs/common';
import { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import type { OpenAPIObject } from '@nestjs/swagger';
import { rejectUnknownOptions } from '../errors.js';
import { FieldsetNode } from '../fieldset/index.js';
import { remember } from '../utils.js';
import {
  asPossibleOwner,
  ownKindOf,
  givenRuntime,
  type Handler,
  type Route,
  Runtime,
  runtimeOf,
} from '../nest/index.js';
import { anyoneWith, GUEST, type Role, type Viewer } from '../policy/index.js';
import { EVERYTHING } from '../selection/index.js';
import { AT_ROOT, ResponseContext } from '../serialize/index.js';
import { ResponseSchemas } from './components.js';
import { Describer } from './describe.js';
import { type Document, operationsOf, type Response } from './document.js';
import { Envelope } from './envelope.js';
import { Handlers } from './handlers.js';
import { classesByComponent, schemasOf } from './models.js';
import type { Schema, Schemas } from './schema.js';
import { Views } from './views.js';

interface Places {
  readonly records: FieldsetNode;
  /** For the responses that don't carry the records. */
  readonly other: FieldsetNode;
  /** The route's `defaults`, less what the viewer may not see. */
  readonly defaults: string | undefined;
}

/** The places in a route's responses, with all that the caller may see selected. */
function placesOf(route: Route | undefined, runtime: Runtime, caller: Viewer): Places {
  const { replies, extras } = route ? runtime.enginesFor(route) : runtime.engines;
  const engine = route?.selecting?.converts === false ? extras : replies;
  // Under `replyAs`, even a guest might own the reply.
  const viewer = route?.replyAs ? asPossibleOwner(caller) : caller;
  const audience = engine.audienceOf(viewer);
  // The serialize option `type` makes the reply an instance of that class.
  const type = engine === replies ? route?.transformer?.type : undefined;
  const policy = route?.policy ? audience.policies.resolve(route.policy) : type && audience.policies.policyOf(type);
  const defaults = route?.policy && route.defaults;
  return {
    records: FieldsetNode.of(audience, EVERYTHING, policy),
    other: FieldsetNode.of(extras.audienceOf(caller), EVERYTHING, undefined),
    defaults: defaults && new ResponseContext(engine, { viewer, policy: route.policy, defaults }).fields.toString(),
  };
}

/** The options of `forRoot`, or else those of the outermost interceptor that was given any, as for a request. */
function runtimesOf(ofApp: Runtime): (chain: readonly object[]) => Runtime {
  const made = new Map<Runtime, Runtime>();
  return (chain) => {
    const given = givenRuntime(ofApp, chain);
    if (!given) return ofApp;
    // Its own knows nothing of the app's global interceptors.
    return remember(made, given, () => new Runtime(given.options, ofApp.container, ofApp.config));
  };
}

const hasDropIn = (route: Route | undefined): boolean =>
  route?.chain.some((one) => ownKindOf(one) === 'dropIn') === true;

/** All of a route that shapes its operation. */
function shapeOf(route: Route, runtime: Runtime): unknown[] {
  const { policy, at, defaults, param, skipped, untouched, sse, transformer, replyAs, selecting } = route;
  const selects = [selecting !== undefined, selecting?.converts, hasDropIn(route)];
  return [runtime.options, policy, at, defaults, param, skipped, untouched, sse, transformer, replyAs, selects];
}

/**
 * A copy of the OpenAPI document as these roles see it: the `fields` parameter, the 400, and
 * response schemas with only the fields that they may see. No roles means a guest.
 */
export function withFieldsets(
  document: OpenAPIObject,
  app: INestApplication,
  options: { roles?: readonly Role[] } = {},
): OpenAPIObject {
  rejectUnknownOptions('withFieldsets()', options, ['roles']);
  const viewer = options.roles?.length ? anyoneWith(options.roles) : GUEST;
  const modules = app.get(ModulesContainer);
  const config = app.get(ApplicationConfig);
  const runtimeFor = runtimesOf(runtimeOf(modules));
  const runtime = runtimeFor(config.getGlobalInterceptors());
  const handlers = new Handlers(modules, config);
  const result = JSON.parse(JSON.stringify({ ...document, components: document.components ?? {} })) as Document;
  const { components, openapi } = result;

  const routeOf = ({ controller, method }: Handler): [Route, Runtime] => {
    const ofRoute = runtimeFor(runtime.route(controller, method).chain);
    return [ofRoute.route(controller, method), ofRoute];
  };
  const areAlike = (a: Handler, b: Handler): boolean =>
    isDeepStrictEqual(shapeOf(...routeOf(a)), shapeOf(...routeOf(b)));

  // An operation that no handler accounts for is filtered too, to be safe.
  const operations = operationsOf(result).flatMap((at) => {
    const handler = handlers.behind(at, areAlike);
    const [route, ofRoute] = handler ? routeOf(handler) : [undefined, runtime];
    return route?.skipped ? [] : { operation: at.operation, route, ...placesOf(route, ofRoute, viewer) };
  });
  const outside = placesOf(undefined, runtime, viewer).other;

  const plans = operations.flatMap(({ records }) => records.reachable());
  const declaredTypes = [...new Set(plans.flatMap(({ policy }) => policy.type ?? []))];
  const schemas = new ResponseSchemas({
    ...schemasOf(declaredTypes, app, openapi),
    ...(components.schemas as Schemas),
  });
  const holders = handlers.all.flatMap(({ controller, method }) => [controller, method]);
  const views = new Views({
    schemas,
    classes: classesByComponent([...outside.audience.policies.all(), ...declaredTypes], holders),
    redacts: runtime.engines.replies.redacts,
    isVersion30: openapi.startsWith('3.0'),
  });

  // The drop-in acts only where it is bound. An app with none may be about to bind our interceptor globally.
  const usesDropIn = operations.some(({ route }) => hasDropIn(route));
  const describer = new Describer(components, schemas.all);
  for (const { operation, route, records, other, defaults } of operations) {
    const param = route?.untouched || (usesDropIn && !route?.selecting) ? undefined : route?.param;
    // An operation that no handler accounts for might take a selection.
    const isSelectable = !route || param !== undefined || route.defaults !== undefined;
    describer.responses(operation, {
      envelope: new Envelope(views, records, route?.at ?? AT_ROOT, isSelectable),
      other: (schema) => views.beside(other, schema),
      isDeclared: records.policy !== undefined,
      isEvents: route?.sse === true,
    });
    if (param !== undefined) describer.selection(operation, param, defaults);
  }
  const shared = (components.responses ?? {}) as Record<string, Response>;
  for (const [name, response] of Object.entries(shared))
    shared[name] = describer.rewrite(response, (schema: Schema) => views.of(outside, schema));

  return schemas.addTo(result) as unknown as OpenAPIObject;
}
