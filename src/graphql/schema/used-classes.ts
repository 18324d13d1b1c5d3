import type { ModulesContainer } from '@nestjs/core';
import { type GqlModuleOptions, TypeMetadataStorage } from '@nestjs/graphql';
import { type Class, lineage, toList } from '../../utils.js';
import { providersIn } from './resolvers.js';
import { metadataOf } from './types.js';

/** What a code-first type refers to: a list's item, a union's members, or a class's fields and interfaces. */
function partsOf(type: unknown): readonly unknown[] {
  if (Array.isArray(type)) return type as unknown[];
  if (typeof type !== 'function')
    return TypeMetadataStorage.getUnionsMetadata().flatMap(({ id, typesFn }) => (id === type ? typesFn() : []));
  return lineage(type as Class)
    .flatMap((one) => metadataOf(one) ?? [])
    .flatMap(({ properties = [], interfaces = [] }) => [
      ...properties.map(({ typeFn }) => typeFn()),
      ...toList<unknown>(typeof interfaces === 'function' ? (interfaces as () => unknown)() : interfaces),
    ]);
}

/** The classes that one code-first schema is built from. Nest's own list mixes those of every schema in the process. */
export function findUsedClasses(modules: ModulesContainer, options: GqlModuleOptions): Set<unknown> {
  if (!options.autoSchemaFile) return new Set();
  const resolvers = new Set<unknown>(providersIn(modules, options).flatMap(lineage));
  const roots = [
    ...TypeMetadataStorage.getQueriesMetadata(),
    ...TypeMetadataStorage.getMutationsMetadata(),
    ...TypeMetadataStorage.getSubscriptionsMetadata(),
  ].filter(({ target }) => resolvers.has(target));
  const used = new Set<unknown>([...roots.map(({ typeFn }) => typeFn()), options.buildSchemaOptions?.orphanedTypes]);
  for (const type of used) for (const part of partsOf(type)) used.add(part);
  return used;
}
