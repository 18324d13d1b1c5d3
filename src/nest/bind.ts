import { INTERCEPTORS_METADATA } from '@nestjs/common/constants.js';
import { APP_INTERCEPTOR, type ApplicationConfig, type ModulesContainer } from '@nestjs/core';
import { bindingOf, type Interceptor, interceptorsOn } from './chain.js';
import { findHandlers, type Handler } from './handlers.js';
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

/** Nest gives each `APP_INTERCEPTOR` provider a token of its own, which starts with that name. */
function countGlobalProviders(modules: ModulesContainer): number {
  const tokens = [...modules.values()].flatMap((module) => [...module.providers.keys()]);
  return tokens.filter((token) => typeof token === 'string' && token.startsWith(APP_INTERCEPTOR)).length;
}

/** Must run while providers are being made: Nest reads these bindings before any lifecycle hook. */
export function bindEverywhere(
  modules: ModulesContainer,
  config: ApplicationConfig,
  interceptor: FieldsetsInterceptor,
): void {
  // Another global interceptor may end up outside ours, and add instances after we have looked.
  if (countGlobalProviders(modules) > 1) config.addGlobalInterceptor(interceptor);
  for (const handler of findHandlers(modules)) {
    if (handler.transport !== 'http') bindOutermost(handler, interceptor);
    bindInnermost(handler);
  }
}
