import * as common from '@nestjs/common';
import { INTERCEPTORS_METADATA } from '@nestjs/common/constants.js';
import type { ApplicationConfig } from '@nestjs/core';
import type { ClassTransformerOptions } from '../../class-transformer/index.js';
import { type Class, type Dictionary, lineage } from '../../utils.js';
import { BINDING, metadata, SERIALIZE_OPTIONS } from '../keys.js';
import { haveSameOptions } from '../boot/transformer-options.js';

/** An interceptor as Nest's metadata has it: a class or an instance. */
export type Interceptor = object;

/**
 * How one of our interceptors came to be on a route: by `forRoot`, by hand, by `@Serialize`, as
 * `FieldsetsCacheInterceptor`, or as our `ClassSerializerInterceptor`.
 */
export type Binding = 'module' | 'manual' | 'declaring' | 'cache' | 'dropIn';

/** What an interceptor is to us. A `customDropIn` is our `ClassSerializerInterceptor` with some of the app's code in it. */
export type ChainRole = Binding | 'customDropIn' | 'schema' | 'other';

export interface ChainMember {
  readonly role: ChainRole;
  /** What a drop-in was constructed with. */
  readonly options?: ClassTransformerOptions;
}

export function markBinding(type: Class, binding: Binding): void {
  Object.defineProperty(type.prototype, BINDING, { value: binding });
}

function classOf(interceptor: Interceptor): Class {
  return (typeof interceptor === 'function' ? interceptor : (interceptor.constructor ?? Object)) as Class;
}

/** Where its methods are found. */
function bodyOf(interceptor: Interceptor): Dictionary & { [BINDING]?: Binding } {
  return ((typeof interceptor === 'function' && interceptor.prototype) || interceptor) as Dictionary;
}

export function bindingOf(interceptor: Interceptor): Binding | undefined {
  return bodyOf(interceptor)[BINDING];
}

/** 0 for Nest's `CacheInterceptor`, 1 for its subclass, and so on; -1 otherwise. It is an optional peer's, so it isn't imported. */
export function descentFromCache(interceptor: Interceptor): number {
  if (bindingOf(interceptor)) return -1;
  // A minifier changes the name, but not the methods.
  const hasMethods = ({ prototype }: Class): boolean =>
    ['trackBy', 'isRequestCacheable'].every((method) => Object.hasOwn(prototype as object, method));
  return lineage(classOf(interceptor)).findLastIndex((type) => type.name === 'CacheInterceptor' || hasMethods(type));
}

export function isClassSerializer(interceptor: Interceptor): boolean {
  return lineage(classOf(interceptor)).includes(common.ClassSerializerInterceptor);
}

/** Whether the app has put a method of its own in front of our class's. */
function overrides(interceptor: Interceptor, methods: readonly string[]): boolean {
  let holder: object | null = bodyOf(interceptor);
  for (; holder && !Object.hasOwn(holder, BINDING); holder = Object.getPrototypeOf(holder) as object | null) {
    if (methods.some((method) => Object.hasOwn(holder as object, method))) return true;
  }
  return false;
}

const DROP_IN_METHODS = ['intercept', 'serialize', 'transformToPlain', 'getContextOptions'];
const ZOD_SCHEMA = 'ZOD_SERIALIZER_DTO_OPTIONS';

/** Whether it is Nest's, nestjs-zod's or ts-rest's, and may have a schema for this handler. */
function appliesSchema(interceptor: Interceptor, targets: readonly object[]): boolean {
  const body = bodyOf(interceptor);
  // The handler gives ts-rest's interceptor a function to call, so there is no reply inside it.
  if ('getAppRouteFromContext' in body) return true;
  // nestjs-zod makes its class in a function, so there is none to compare with.
  if ('getContextResponseSchema' in body) return targets.some((target) => metadata(ZOD_SCHEMA, target));

  // Looked up by a computed name, which a bundler doesn't check: Nest 10 and 11 have no such export.
  const Standard = Reflect.get(common, 'StandardSchemaSerializerInterceptor') as Class | undefined;
  if (!Standard || !lineage(classOf(interceptor)).includes(Standard)) return false;
  const options = [body.defaultOptions, ...targets.map((target) => metadata(SERIALIZE_OPTIONS, target))];
  return classOf(interceptor) !== Standard || options.some((one) => (one as Dictionary | undefined)?.schema);
}

export function memberOf(interceptor: Interceptor, controller: object, handler: object): ChainMember {
  const binding = bindingOf(interceptor);
  if (!binding) return { role: appliesSchema(interceptor, [handler, controller]) ? 'schema' : 'other' };
  if (binding === 'module' || binding === 'declaring') return { role: binding };
  if (binding !== 'dropIn') return { role: overrides(interceptor, ['intercept']) ? 'other' : binding };

  const options = (bodyOf(interceptor).defaultOptions ?? {}) as ClassTransformerOptions;
  return {
    role: options.transformerPackage || overrides(interceptor, DROP_IN_METHODS) ? 'customDropIn' : 'dropIn',
    options,
  };
}

/** Whether a route that was settled with one would be the same with the other. A request may bring its own options. */
export function areAlike(one: Interceptor, other: Interceptor | undefined): boolean {
  if (one === other) return true;
  if (!other || classOf(one) !== classOf(other)) return false;
  const [first, second] = [bodyOf(one), bodyOf(other)];
  return first.runtime === second.runtime && haveSameOptions(first.defaultOptions ?? {}, second.defaultOptions ?? {});
}

export function interceptorsOn(...targets: object[]): Interceptor[] {
  return targets
    .flatMap((target) => metadata<(Interceptor | undefined)[]>(INTERCEPTORS_METADATA, target) ?? [])
    .filter((one) => one !== undefined);
}

/** The app's global interceptors, outermost first. A request-scoped one is there as its class. */
export function globalInterceptors(config: ApplicationConfig | undefined): Interceptor[] {
  if (!config) return [];
  const scoped = config.getGlobalRequestInterceptors().map((wrapper) => wrapper.metatype ?? Object);
  return [...config.getGlobalInterceptors(), ...scoped];
}
