import type { ModulesContainer } from '@nestjs/core';
import { BaseExplorerService, type GqlModuleOptions } from '@nestjs/graphql';
import { DECLARATION, metadata, methodsOf } from '../../nest/index.js';
import { type Class, isObject, toList } from '../../utils.js';

// The keys of @nestjs/graphql's metadata.
const RESOLVER_TYPE = 'graphql:resolver_type';
const RESOLVES_FIELD = 'graphql:resolve_property';
const RESOLVES_REFERENCE = 'graphql:resolve_reference';
const RESOLVER_NAME = 'graphql:resolver_name';

interface Method {
  readonly type: { name: string };
  readonly key: string;
  readonly method: object;
}

/** The name of the GraphQL type that a method would resolve a field of. */
export function resolverTypeOf(type: object, method: object): string | undefined {
  return metadata<string>(RESOLVER_TYPE, method) ?? metadata<string>(RESOLVER_TYPE, type);
}

/** The classes of the providers that one schema takes its resolvers from. */
export function providersIn(modules: ModulesContainer, { include }: GqlModuleOptions): Class[] {
  return new BaseExplorerService()
    .getModules(modules, include ?? [], true)
    .flatMap((module) => [...module.providers.values()])
    .flatMap(({ instance }) => (isObject(instance) ? [instance.constructor as Class] : []));
}

function methodsIn(modules: ModulesContainer, options: GqlModuleOptions): Method[] {
  return providersIn(modules, options).flatMap((type) =>
    methodsOf(type).map(([key, method]) => ({ type, key, method })),
  );
}

/**
 * The fields of one schema that the app wrote a resolver for, as `Type.field`, with its method's name.
 * The schema can't tell: Nest gives plain fields a resolver too, and so do directives.
 */
export function findFieldResolvers(modules: ModulesContainer, options: GqlModuleOptions): Map<string, string> {
  const decorated = methodsIn(modules, options)
    .filter(({ method }) => metadata(RESOLVES_FIELD, method))
    .map(({ type, key, method }): [string, string] => [
      `${resolverTypeOf(type, method)}.${metadata<string>(RESOLVER_NAME, method) ?? key}`,
      key,
    ]);
  const listed = toList<object>(options.resolvers ?? [])
    .flatMap((map) => Object.entries(map) as [string, object][])
    .flatMap(([type, fields]) => Object.keys(fields).map((name): [string, string] => [`${type}.${name}`, name]));
  return new Map([...listed, ...decorated]);
}

/** The resolvers that are under a `@Serialize` with a policy, as `Class.method`. */
export function findSerializedResolvers(modules: ModulesContainer, options: GqlModuleOptions): string[] {
  const marks = [RESOLVER_TYPE, RESOLVES_FIELD, RESOLVES_REFERENCE];
  return methodsIn(modules, options)
    .filter(({ method }) => marks.some((mark) => metadata(mark, method)))
    .filter(({ type, method }) =>
      [method, type].some((one) => metadata<{ policy?: unknown }>(DECLARATION, one)?.policy),
    )
    .map(({ type, key }) => `${type.name}.${key}`);
}
