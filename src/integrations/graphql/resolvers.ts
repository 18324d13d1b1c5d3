import type { ModulesContainer } from '@nestjs/core';
import { BaseExplorerService, type GqlModuleOptions } from '@nestjs/graphql';
import { isObject, toList } from '../../language.js';
import { metadata, methodsOf } from '../../nest/index.js';

const RESOLVER_TYPE = 'graphql:resolver_type';

function ofResolverClass(resolver: object): [field: string, method: string][] {
  return methodsOf(resolver)
    .filter(([, method]) => metadata('graphql:resolve_property', method))
    .map(([key, method]) => {
      const type = metadata<string>(RESOLVER_TYPE, method) ?? metadata<string>(RESOLVER_TYPE, resolver);
      return [`${type}.${metadata<string>('graphql:resolver_name', method) ?? key}`, key];
    });
}

/**
 * The fields of one schema that the app wrote a resolver for, as `Type.field`, with its method's name.
 * The schema can't tell: Nest gives plain fields a resolver too, and so do directives.
 */
export function findFieldResolvers(modules: ModulesContainer, options: GqlModuleOptions): Map<string, string> {
  const included = new BaseExplorerService().getModules(modules, options.include ?? [], true);
  const decorated = included
    .flatMap((module) => [...module.providers.values()])
    .flatMap(({ instance }) => (isObject(instance) ? ofResolverClass(instance.constructor) : []));
  const listed = toList<object>(options.resolvers ?? [])
    .flatMap((map) => Object.entries(map) as [string, object][])
    .flatMap(([type, fields]) => Object.keys(fields).map((name): [string, string] => [`${type}.${name}`, name]));
  return new Map([...listed, ...decorated]);
}
