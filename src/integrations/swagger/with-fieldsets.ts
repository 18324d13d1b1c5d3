import type { INestApplication } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import type { OpenAPIObject } from '@nestjs/swagger';
import { rejectUnknownOptions } from '../../errors.js';
import { Fieldset } from '../../fieldset/index.js';
import { EVERYTHING } from '../../selection/index.js';
import { remember } from '../../language.js';
import { findHandlers, type Handler } from '../../nest/handlers.js';
import { RUNTIME } from '../../nest/keys.js';
import type { Route } from '../../nest/route.js';
import { Runtime } from '../../nest/runtime.js';
import { checkViewer, GUEST, type Role } from '../../policy/index.js';
import { describeResponses, describeSelection, type Operation, type Response, rewrite } from './describe.js';
import { classesByComponent, schemasOf } from './models.js';
import { handlerOf } from './operations.js';
import { referencedBy, type Schema, type Schemas } from './schema.js';
import { Views } from './views.js';

const VERBS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace', 'search'];

function runtimeOf(modules: ModulesContainer): Runtime {
  const provider = [...modules.values()].map((module) => module.providers.get(RUNTIME)).find(Boolean);
  return (provider?.instance as Runtime | undefined) ?? new Runtime();
}

/** The operations that we filter. One that no handler accounts for is among them, to be safe. */
function filteredOperations(
  document: OpenAPIObject,
  handlers: Handler[],
  runtime: Runtime,
): { operation: Operation; route?: Route }[] {
  return Object.entries(document.paths).flatMap(([path, item]) =>
    Object.entries(item as Record<string, Operation>).flatMap(([verb, operation]) => {
      if (!VERBS.includes(verb)) return [];
      const handler = handlerOf(handlers, verb, path, operation.operationId);
      const route = handler && runtime.route(handler.controller, handler.method);
      return route?.skipped ? [] : { operation, route };
    }),
  );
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
  const viewer = options.roles?.length ? checkViewer({ id: 'anyone', roles: options.roles }) : GUEST;
  const modules = app.get(ModulesContainer);
  const runtime = runtimeOf(modules);
  const handlers = findHandlers(modules).filter(({ transport }) => transport === 'http');

  const result = JSON.parse(JSON.stringify(document)) as OpenAPIObject;
  const components = (result.components ??= {});
  const operations = filteredOperations(result, handlers, runtime).map(({ operation, route }) => {
    const engine = (route ? runtime.enginesFor(route) : runtime.engines).replies;
    const lens = engine.audienceOf(viewer);
    return { operation, route, lens, policy: route?.policy && lens.classes.resolve(route.policy) };
  });

  const { redacts } = runtime.engines.replies;
  const appLens = runtime.engines.replies.audienceOf(viewer);
  const declaredTypes = operations.flatMap(({ lens, policy }) =>
    policy
      ? Fieldset.of(lens, EVERYTHING, policy)
          .reachable()
          .flatMap(({ list }) => list.type ?? [])
      : [],
  );
  const sources: Schemas = { ...schemasOf([...new Set(declaredTypes)], app), ...(components.schemas as Schemas) };
  const holders = handlers.flatMap(({ controller, method }) => [controller, method]);
  const classes = classesByComponent([...appLens.classes.all(), ...declaredTypes], holders);

  // Whatever is referred to from outside the filtered responses keeps its schema and its name.
  const filtered = new Set<unknown>([
    components.schemas,
    components.responses,
    ...operations.map(({ operation }) => operation.responses),
  ]);
  const rest: unknown = JSON.parse(
    JSON.stringify(result, (_, value: unknown) => (filtered.has(value) ? undefined : value)),
  );
  const reserved = referencedBy(rest, sources);

  const nullSchema: Schema = result.openapi.startsWith('3.0')
    ? { type: 'object', nullable: true, enum: [null] }
    : { type: 'null' };
  const schemas: Schemas = Object.fromEntries(
    [...reserved].flatMap((name) => (sources[name] ? [[name, sources[name]]] : [])),
  );
  // Routes with different @SerializeOptions see one class differently, so each has its own views.
  const viewsByLens = new Map<unknown, Views>();
  const viewsOf = (lens: typeof appLens): Views =>
    remember(viewsByLens, lens, () => new Views({ lens, redacts, sources, classes, nullSchema, components: schemas }));

  for (const { operation, route, lens, policy } of operations) {
    describeResponses(operation, route, policy, viewsOf(lens));
    if (route?.param !== undefined && !route.untouched) describeSelection(operation, route.param);
  }
  const shared = (components.responses ?? {}) as Record<string, Response>;
  for (const [name, response] of Object.entries(shared))
    shared[name] = rewrite(response, (schema) => viewsOf(appLens).undeclared(schema));

  components.schemas = schemas;
  return result;
}
