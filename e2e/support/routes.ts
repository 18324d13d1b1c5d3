import { Controller, Get } from '@nestjs/common';
import { FieldsetsModule } from 'nestjs-fieldsets';
import { map } from 'rxjs';
import { startApp } from './app';

/** An interceptor that changes each reply. */
export const mapping = (change) => ({ intercept: (_, next) => next.handle().pipe(map(change)) });

/** A controller with a GET route for each key. Each is a list of decorators, and then the handler. */
export function controllerOf(routes, decorators = [Controller()]) {
  class Routes {}
  for (const [path, route] of Object.entries(routes)) {
    const handler = route.at(-1);
    const value = { [path]: (...args) => handler(...args) }[path];
    const descriptor = { value, writable: true, configurable: true };
    Object.defineProperty(Routes.prototype, path, descriptor);
    Reflect.decorate([Get(path), ...route.slice(0, -1)], Routes.prototype, path, descriptor);
  }
  return Reflect.decorate(decorators, Routes);
}

/** Serves those routes under `forRoot(options)`, or with no module if `options` is null. */
export function serve(routes, { options = {}, imports = [], globals = () => [], ...rest } = {}) {
  return startApp({
    imports: [...(options ? [FieldsetsModule.forRoot(options)] : []), ...imports],
    controllers: [controllerOf(routes)],
    configure: (app) => app.useGlobalInterceptors(...globals(app)),
    ...rest,
  });
}
