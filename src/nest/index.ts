// Joins the core to Nest. A request passes through these folders in this order:
//
//   api/         what an app imports: the module, the decorators, the interceptors and the service
//   boot/        what is worked out once: the app's `Runtime`, a `Route` for each handler, and the audit
//   chain/       decides where among a route's interceptors ours run. Start with hook.ts
//   request/     one request, called an `Exchange`. Start with exchange.ts
//   transports/  a `Channel` for each of HTTP, gateways and microservices. A new transport goes here
//
// This file lists what the cache, GraphQL and OpenAPI use. The package's own exports are in src/entry/.
export { FieldsetsInterceptor } from './api/interceptor.js';
export type { PageSettings } from './api/page-options.js';
export { findHandlers, type Handler, methodsOf, type NestModule } from './boot/handlers.js';
export { runtimeOf } from './boot/root.js';
export type { Route } from './boot/route.js';
export { type Engines, givenRuntime, Runtime } from './boot/runtime.js';
export { classify, interceptorsOn, isClassSerializer, markKind, ownKindOf } from './chain/kinds.js';
export type { Replies } from './chain/run-steps.js';
export * from './keys.js';
export { exchangeOn } from './request/current-exchange.js';
export { copyOf } from './request/error-copy.js';
export { toRefusal, withFilteredBody } from './request/exceptions.js';
export type { Exchange } from './request/exchange.js';
export { asPossibleOwner } from './request/viewer.js';
export { type HttpRequest, userOfRequest } from './transports/http/channel.js';
export { appendVary, type HttpResponse, keepPrivate, setHeader } from './transports/http/headers.js';
export { urlWithout } from './transports/http/query.js';
export { isRaw, isStream } from './transports/streams.js';
