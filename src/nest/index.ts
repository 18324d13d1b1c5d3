// What the integrations use. The package's own exports are in src/index.ts.
export { bindingOf, isClassSerializer, markBinding, memberOf } from './chain/members.js';
export { exchangeOn, type Replies } from './chain/steps.js';
export { copyOf } from './request/error-copy.js';
export { toRefusal, withFilteredBody } from './request/exceptions.js';
export type { Exchange } from './request/exchange.js';
export { findHandlers, type Handler, methodsOf, type NestModule } from './boot/handlers.js';
export { appendVary, type HttpResponse, keepPrivate, setHeader } from './request/headers.js';
export { FieldsetsInterceptor } from './api/interceptor.js';
export * from './keys.js';
export type { PageSettings } from './api/page-options.js';
export { urlWithout } from './request/query.js';
export { runtimeOf } from './boot/root.js';
export type { Route } from './boot/route.js';
export { type Engines, givenRuntime, Runtime } from './boot/runtime.js';
export { type HttpRequest, userOfRequest } from './transports/http.js';
export { isRaw, isStream } from './transports/streams.js';
export { asPossibleOwner } from './request/viewer.js';
