import { INTERCEPTORS_METADATA } from '@nestjs/common/constants.js';
import type { ApplicationConfig } from '@nestjs/core';
import { type Class, lineage } from '../language.js';
import { BINDING, metadata } from './keys.js';

/** `declaring` is the binding that `@Serialize` makes. */
export type Binding = 'general' | 'declaring' | 'cache';

/** An interceptor as Nest's metadata has it: a class or an instance. */
export type Interceptor = object;

function classOf(interceptor: Interceptor): Class {
  return (typeof interceptor === 'function' ? interceptor : interceptor.constructor) as Class;
}

export function bindingOf(interceptor: Interceptor): Binding | undefined {
  return (classOf(interceptor)?.prototype as { [BINDING]?: Binding } | undefined)?.[BINDING];
}

/** 0 for the class of that name, 1 for its subclass, and so on; -1 otherwise. By name, as it may be an optional peer's. */
export function descentFrom(name: string, interceptor: Interceptor): number {
  return lineage(classOf(interceptor)).findIndex((type) => type.name === name);
}

export function interceptorsOn(target: object): Interceptor[] {
  return (metadata<(Interceptor | undefined)[]>(INTERCEPTORS_METADATA, target) ?? []).filter(
    (one) => one !== undefined,
  );
}

/** A handler's interceptors, outermost first. */
export function chainOf(controller: object, handler: object, config?: ApplicationConfig): Interceptor[] {
  const scoped = config?.getGlobalRequestInterceptors().map((wrapper) => wrapper.metatype ?? Object) ?? [];
  return [
    ...(config?.getGlobalInterceptors() ?? []),
    ...scoped,
    ...interceptorsOn(controller),
    ...interceptorsOn(handler),
  ];
}
