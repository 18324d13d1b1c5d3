// Tells what kind of interceptor each one in a chain is. Other packages' classes are mostly known by their methods,
// because those packages are optional and a minifier changes names.
import * as common from '@nestjs/common';
import { INTERCEPTORS_METADATA } from '@nestjs/common/constants.js';
import type { ApplicationConfig } from '@nestjs/core';
import { type ClassTransformerOptions, haveSameOptions } from '../../class-transformer/index.js';
import { type Class, type Dictionary, lineage } from '../../utils.js';
import { KIND, metadata, SERIALIZE_OPTIONS } from '../keys.js';

/** An interceptor as Nest's metadata has it: a class or an instance. */
export type Interceptor = object;

/** Which of our interceptors it is. */
export type OwnKind =
  /** The one that `FieldsetsModule.forRoot` binds. */
  | 'forRoot'
  /** A `FieldsetsInterceptor` that the app bound itself. */
  | 'manual'
  /** The one that `@Serialize` binds. */
  | 'serialize'
  /** `FieldsetsCacheInterceptor`. */
  | 'cache'
  /** Our `ClassSerializerInterceptor`. */
  | 'dropIn';

export type InterceptorKind =
  | OwnKind
  /** A drop-in that runs some of the app's code: an overridden method, or a `transformerPackage`. */
  | 'customDropIn'
  /** Another party's that checks the reply against a schema. */
  | 'schema'
  /** Any other, including a subclass of ours that overrides `intercept`. */
  | 'other';

export interface ClassifiedInterceptor {
  readonly kind: InterceptorKind;
  /** What a drop-in was constructed with. */
  readonly options?: ClassTransformerOptions;
}

export function markKind(type: Class, kind: OwnKind): void {
  Object.defineProperty(type.prototype, KIND, { value: kind });
}

function classOf(interceptor: Interceptor): Class {
  return (typeof interceptor === 'function' ? interceptor : (interceptor.constructor ?? Object)) as Class;
}

/** The object that has its methods: the instance, or the class's prototype. */
function methodHolderOf(interceptor: Interceptor): Dictionary & { [KIND]?: OwnKind } {
  return ((typeof interceptor === 'function' && interceptor.prototype) || interceptor) as Dictionary;
}

export function ownKindOf(interceptor: Interceptor): OwnKind | undefined {
  return methodHolderOf(interceptor)[KIND];
}

/** Gives 0 for Nest's `CacheInterceptor`, 1 for its subclass, and so on. Any other interceptor gives -1. */
export function descentFromCache(interceptor: Interceptor): number {
  if (ownKindOf(interceptor)) return -1;
  const hasMethods = ({ prototype }: Class): boolean =>
    ['trackBy', 'isRequestCacheable'].every((method) => Object.hasOwn(prototype as object, method));
  return lineage(classOf(interceptor)).findLastIndex((type) => type.name === 'CacheInterceptor' || hasMethods(type));
}

export function isClassSerializer(interceptor: Interceptor): boolean {
  return lineage(classOf(interceptor)).includes(common.ClassSerializerInterceptor);
}

/** Whether the app's subclass, or the instance itself, overrides one of these methods of ours. */
function overrides(interceptor: Interceptor, methods: readonly string[]): boolean {
  let holder: object | null = methodHolderOf(interceptor);
  for (; holder && !Object.hasOwn(holder, KIND); holder = Object.getPrototypeOf(holder) as object | null) {
    if (methods.some((method) => Object.hasOwn(holder as object, method))) return true;
  }
  return false;
}

const DROP_IN_METHODS = ['intercept', 'serialize', 'transformToPlain', 'getContextOptions'];
const ZOD_SCHEMA = 'ZOD_SERIALIZER_DTO_OPTIONS';

/** Whether it is Nest's, nestjs-zod's or ts-rest's schema serializer, and may have a schema for this handler. */
function appliesSchema(interceptor: Interceptor, targets: readonly object[]): boolean {
  const holder = methodHolderOf(interceptor);
  // The handler gives ts-rest's interceptor a function to call, so there is no reply inside it.
  if ('getAppRouteFromContext' in holder) return true;
  // nestjs-zod makes its class in a function, so there is none to compare with.
  if ('getContextResponseSchema' in holder) return targets.some((target) => metadata(ZOD_SCHEMA, target));

  // Looked up by a computed name, which a bundler doesn't check: Nest 10 and 11 have no such export.
  const Standard = Reflect.get(common, 'StandardSchemaSerializerInterceptor') as Class | undefined;
  if (!Standard || !lineage(classOf(interceptor)).includes(Standard)) return false;
  const options = [holder.defaultOptions, ...targets.map((target) => metadata(SERIALIZE_OPTIONS, target))];
  return classOf(interceptor) !== Standard || options.some((one) => (one as Dictionary | undefined)?.schema);
}

export function classify(interceptor: Interceptor, controller: object, handler: object): ClassifiedInterceptor {
  const kind = ownKindOf(interceptor);
  if (!kind) return { kind: appliesSchema(interceptor, [handler, controller]) ? 'schema' : 'other' };
  if (kind === 'forRoot' || kind === 'serialize') return { kind };
  if (kind !== 'dropIn') return { kind: overrides(interceptor, ['intercept']) ? 'other' : kind };

  const options = (methodHolderOf(interceptor).defaultOptions ?? {}) as ClassTransformerOptions;
  return {
    kind: options.transformerPackage || overrides(interceptor, DROP_IN_METHODS) ? 'customDropIn' : 'dropIn',
    options,
  };
}

/**
 * Whether both lead to the same steps. A request-scoped interceptor is a new object each time, perhaps with new
 * options.
 */
export function areAlike(one: Interceptor, other: Interceptor | undefined): boolean {
  if (one === other) return true;
  if (!other || classOf(one) !== classOf(other)) return false;
  const [first, second] = [methodHolderOf(one), methodHolderOf(other)];
  return first.runtime === second.runtime && haveSameOptions(first.defaultOptions ?? {}, second.defaultOptions ?? {});
}

/** Those that `@UseInterceptors` put on these controllers and handlers. */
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
