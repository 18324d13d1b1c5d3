// What the integrations use. The package's own exports are in src/index.ts.
export { bindingOf, isClassSerializer, markBinding, memberOf } from './chain/members.js';
export { exchangeOn, type Replies } from './chain/steps.js';
export { copyOf } from './error-copy.js';
export { toRefusal, withFilteredBody } from './exceptions.js';
export type { Exchange } from './exchange.js';
export { findHandlers, type Handler, methodsOf, type NestModule } from './handlers.js';
export { appendVary, type HttpResponse, keepPrivate, setHeader } from './headers.js';
export { FieldsetsInterceptor } from './interceptor.js';
export * from './keys.js';
export { urlWithout } from './query.js';
export { runtimeOf } from './root.js';
export type { Route } from './route.js';
export { type Engines, givenRuntime, Runtime } from './runtime.js';
export { type HttpRequest, userOfRequest } from './transports/http.js';
export { isRaw, isStream } from './transports/streams.js';
export { asPossibleOwner } from './viewer.js';
