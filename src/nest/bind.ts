import { INTERCEPTORS_METADATA } from '@nestjs/common/constants.js';
import { bindingOf, type Interceptor, interceptorsOn } from './chain.js';
import type { Handler } from './handlers.js';
import { FieldsetsInterceptor } from './interceptor.js';

const isDeclaring = (interceptor: Interceptor): boolean => bindingOf(interceptor) === 'declaring';

/** Whatever the order of decorators, `@Serialize` must see the handler's own return value. */
function bindInnermost({ controller, method }: Handler): void {
  const chain = [...interceptorsOn(controller), ...interceptorsOn(method)];
  const declaring = chain.find(isDeclaring);
  if (!declaring || isDeclaring(chain.at(-1) as Interceptor)) return;
  const others = interceptorsOn(method).filter((interceptor) => !isDeclaring(interceptor));
  Reflect.defineMetadata(INTERCEPTORS_METADATA, [...others, declaring], method);
}

/** Global interceptors miss gateways before Nest 12, and a hybrid app's microservices without `inheritAppConfig`. */
function bindOutermost({ module, controller }: Handler, interceptor: FieldsetsInterceptor): void {
  // The metadata outlives this app, so it names the class, and the module supplies this app's instance.
  if (!module.injectables.has(FieldsetsInterceptor)) {
    module.addInjectable({ provide: FieldsetsInterceptor, useValue: interceptor }, 'interceptor');
  }
  const chain = interceptorsOn(controller);
  if (chain[0] !== FieldsetsInterceptor)
    Reflect.defineMetadata(INTERCEPTORS_METADATA, [FieldsetsInterceptor, ...chain], controller);
}

/** Must run while providers are being made: Nest reads this metadata before any lifecycle hook. */
export function bindHandlers(handlers: readonly Handler[], interceptor: FieldsetsInterceptor): void {
  for (const handler of handlers) {
    if (handler.transport !== 'http') bindOutermost(handler, interceptor);
    bindInnermost(handler);
  }
}
