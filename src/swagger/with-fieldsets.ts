import type { INestApplication } from '@nestjs/common';
import { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import type { OpenAPIObject } from '@nestjs/swagger';
import { rejectUnknownOptions } from '../errors.js';
import { runtimeOf } from '../nest/index.js';
import { anyoneWith, GUEST } from '../policy/index.js';
import { AT_ROOT } from '../serialize/index.js';
import { ResponseSchemas } from './components.js';
import { type Document, operationsOf, type Response } from './document.js';
import { Envelope } from './envelope.js';
import { Handlers } from './handlers.js';
import { classesByComponent, describedClassOf, schemasOf } from './models.js';
import { BAD_PAGE, BAD_SELECTION, OperationWriter, selectionParameter } from './operations.js';
import { pageParameters } from './page.js';
import { hasDropIn, nodesOf, Routes } from './routes.js';
import type { Schema, Schemas } from './schema.js';
import { Views } from './views.js';

/**
 * What `withFieldsets` takes beside the document and the app.
 *
 * @example
 * const forAdmins: WithFieldsetsOptions = { roles: ['admin'] };
 */
export interface WithFieldsetsOptions {
  /**
   * The roles of the viewer that the document is for. With none, the viewer is a guest. With any, the viewer is signed
   * in, and counts as one who might own a record or hold those roles in an organisation.
   *
   * @default []
   */
  roles?: readonly (string | number)[];
}

/**
 * Gives a copy of an OpenAPI document as a viewer with certain roles sees it. Its response schemas have only the fields
 * that those roles may see, and each route gains the `fields` parameter and the 400 response. A route with `page` also
 * gains its envelope, and the sorts and filters that those roles can use. A role's document names that role's fields,
 * so put a guard on every document except the guest's.
 *
 * @example
 * import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
 *
 * function serveDocs(app: INestApplication) {
 *   const document = SwaggerModule.createDocument(app, new DocumentBuilder().build());
 *   SwaggerModule.setup('docs', app, withFieldsets(document, app));
 *   SwaggerModule.setup('docs-admin', app, withFieldsets(document, app, { roles: ['admin'] }));
 * }
 * @throws PolicyError if an operation could belong to several handlers that differ, or if the app is in preview mode
 * and takes its options from `forRootAsync`.
 */
export function withFieldsets(
  document: OpenAPIObject,
  app: INestApplication,
  options: WithFieldsetsOptions = {},
): OpenAPIObject {
  rejectUnknownOptions('withFieldsets()', options, ['roles']);
  const viewer = options.roles?.length ? anyoneWith(options.roles) : GUEST;
  const modules = app.get(ModulesContainer);
  const config = app.get(ApplicationConfig);
  const routes = new Routes(runtimeOf(modules), config.getGlobalInterceptors());
  const { runtime } = routes;
  const handlers = new Handlers(modules, config);
  const result = JSON.parse(JSON.stringify({ ...document, components: document.components ?? {} })) as Document;
  const { components, openapi } = result;

  // An operation that no handler accounts for is filtered too, to be safe.
  const operations = operationsOf(result).flatMap((at) => {
    const handler = handlers.behind(at, (a, b) => routes.areAlike(a, b));
    const { route, runtime: ofRoute } = handler ? routes.of(handler) : { route: undefined, runtime };
    return route?.skipped ? [] : { operation: at.operation, route, ...nodesOf(route, ofRoute, viewer) };
  });
  const outside = nodesOf(undefined, runtime, viewer).other;

  const plans = operations.flatMap(({ records }) => records.reachable());
  const declaredTypes = [...new Set(plans.flatMap(({ policy }) => describedClassOf(policy) ?? []))];
  const schemas = new ResponseSchemas({
    ...schemasOf(declaredTypes, app, openapi),
    ...(components.schemas as Schemas),
  });
  const holders = handlers.all.flatMap(({ controller, method }) => [controller, method]);
  const redactsByAudience = new Map(
    operations.flatMap(({ records, other, redacts }) => [records, other].map(({ audience }) => [audience, redacts])),
  );
  const views = new Views({
    schemas,
    classes: classesByComponent([...outside.audience.policies.all(), ...declaredTypes], holders),
    redacts: (key, audience) => (redactsByAudience.get(audience) ?? runtime.engines.replies.redacts)?.(key) === true,
    isVersion30: openapi.startsWith('3.0'),
  });

  // The drop-in acts only where it is bound. An app with none may be about to bind our interceptor globally.
  const usesDropIn = operations.some(({ route }) => hasDropIn(route));
  const writer = new OperationWriter(components, schemas.all);
  for (const { operation, route, records, other, defaults } of operations) {
    const param = route?.untouched || (usesDropIn && !route?.selecting) ? undefined : route?.param;
    // An operation that no handler accounts for might take a selection.
    const isSelectable = !route || param !== undefined || route.defaults !== undefined;
    const page = route?.page;
    const envelope = new Envelope(views, records, { paths: route?.at ?? AT_ROOT, isSelectable, isPage: !!page });
    writer.writeResponses(operation, {
      envelope,
      viewOfOther: (schema) => views.withoutSelection(other, schema),
      isDeclared: records.policy !== undefined,
      isEvents: route?.sse === true,
    });
    const parameters = [
      ...(param === undefined ? [] : [selectionParameter(param, defaults)]),
      ...(page ? pageParameters(page, records, envelope.recordsView, schemas.all) : []),
    ];
    if (parameters.length > 0) writer.writeParameters(operation, parameters, page ? BAD_PAGE : BAD_SELECTION);
  }
  const shared = (components.responses ?? {}) as Record<string, Response>;
  for (const [name, response] of Object.entries(shared))
    shared[name] = writer.rewrite(response, (schema: Schema) => views.of(outside, schema));

  return schemas.addTo(result) as unknown as OpenAPIObject;
}
