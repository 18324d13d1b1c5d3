import type { INestApplication, Type } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { metadata } from '../nest/index.js';
import type { RecordPolicy } from '../policy/index.js';
import { type Class, isObject } from '../utils.js';
import type { Schemas } from './schema.js';

/** The class whose Swagger metadata gives a policy's fields their types. `pickFields` keeps that of its source. */
export function describedClassOf(policy: RecordPolicy): Class | undefined {
  return policy.type ?? policy.classes[0];
}

export function componentNameOf(type: Class): string {
  const options = Reflect.getOwnMetadata('swagger/apiSchema', type) as { name?: string }[] | undefined;
  return options?.at(-1)?.name ?? type.name;
}

/** The class that a `type` option names: itself, a list of it, or a thunk of either. */
function classIn(option: unknown): Class | undefined {
  if (Array.isArray(option)) return classIn(option[0]);
  if (typeof option !== 'function') return undefined;
  return option.prototype ? (option as Class) : classIn((option as () => unknown)());
}

function typesOfProperties(type: Class): unknown[] {
  const prototype = type.prototype as object;
  const decorated = (metadata<string[]>('swagger/apiModelPropertiesArray', prototype) ?? []).map((key) =>
    metadata('swagger/apiModelProperties', prototype, key.slice(1)),
  );
  const fromPlugin = (type as { _OPENAPI_METADATA_FACTORY?: () => object })._OPENAPI_METADATA_FACTORY?.() ?? {};
  return [...decorated, ...(Object.values(fromPlugin) as unknown[])].map(
    (options) => isObject(options) && options.type,
  );
}

/**
 * A document names its schemas but not their classes. These are found as Swagger finds them, from
 * the handlers down, so that a subclass that only inherits its policy is known too.
 */
export function classesByComponent(withPolicies: readonly Class[], holders: readonly object[]): Map<string, Class> {
  const used = holders.flatMap((holder) => [
    ...Object.values(metadata<Record<string, { type?: unknown }>>('swagger/apiResponse', holder) ?? {}).map(
      ({ type }) => type,
    ),
    ...(metadata<unknown[]>('swagger/apiExtraModels', holder) ?? []),
  ]);
  const classes = new Set(used.flatMap((option) => classIn(option) ?? []));
  for (const type of classes) {
    for (const option of typesOfProperties(type)) classes.add(classIn(option) ?? type);
  }
  return new Map([...withPolicies, ...classes].map((type) => [componentNameOf(type), type]));
}

class NoControllers {}

/** The schemas of classes that the document doesn't mention, from their Swagger metadata. */
export function schemasOf(types: readonly Class[], app: INestApplication, openapi: string): Schemas {
  const options = { include: [NoControllers], extraModels: types as Type[] };
  return (SwaggerModule.createDocument(app, { ...new DocumentBuilder().build(), openapi }, options).components
    ?.schemas ?? {}) as Schemas;
}
