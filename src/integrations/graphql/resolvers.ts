import type { ModulesContainer } from '@nestjs/core';
import { methodsOf } from '../../nest/handlers.js';
import { metadata } from '../../nest/keys.js';

/** `Type.field` for each `@ResolveField()` in the app. Nest gives plain fields a resolver too, so the schema can't tell. */
export function findFieldResolvers(modules: ModulesContainer): Set<string> {
  const classes = [...modules.values()].flatMap((module) =>
    [...module.providers.values()].map(({ metatype }) => metatype),
  );
  const names = classes.flatMap((resolver) => {
    const type = typeof resolver === 'function' ? metadata<string>('graphql:resolver_type', resolver) : undefined;
    return methodsOf(type === undefined ? undefined : resolver)
      .filter(([, method]) => metadata('graphql:resolve_property', method))
      .map(([key, method]) => `${type}.${metadata<string>('graphql:resolver_name', method) ?? key}`);
  });
  return new Set(names);
}
