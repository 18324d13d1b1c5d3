import { Module } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { GraphQLSchemaHost } from '@nestjs/graphql';
import { isNonNullType } from 'graphql';
import { PolicyError } from '../../errors.js';
import { GRAPHQL_WIRED, RUNTIME } from '../../nest/keys.js';
import type { Runtime } from '../../nest/runtime.js';
import { type Classes, fieldOfProperty, GUEST } from '../../policy/index.js';
import { SchemaGuard } from './guard.js';
import { findFieldResolvers } from './resolvers.js';
import { SchemaTypes } from './types.js';

/** A forbidden field resolves to null, which in a non-null field would wipe out its whole parent. */
function restrictedNonNull(types: SchemaTypes, catalog: Classes): string[] {
  return types.objectTypes.flatMap((type) => {
    const target = types.classOf(type);
    const shape = target && catalog.policyOf(target);
    if (!shape) return [];
    return Object.values(type.getFields())
      .filter(
        (field) => isNonNullType(field.type) && fieldOfProperty(shape, types.memberOf(field).property)?.allow !== true,
      )
      .map((field) => `${type.name}.${field.name}`);
  });
}

function wire(modules: ModulesContainer, runtime: Runtime): void {
  const { classes: catalog } = runtime.engines.extras.audienceOf(GUEST);
  const hosts = [...modules.values()].flatMap((module) => module.providers.get(GraphQLSchemaHost)?.instance ?? []);
  if (hosts.length === 0)
    throw new PolicyError('FieldsetsGraphQLModule found no schema. Import GraphQLModule.forRoot() too.');

  for (const { schema } of hosts as GraphQLSchemaHost[]) {
    const types = new SchemaTypes(schema, catalog, findFieldResolvers(modules));
    const offenders = restrictedNonNull(types, catalog);
    if (offenders.length > 0) {
      throw new PolicyError(
        `A policy hides these GraphQL fields from some viewers, but they are non-null: ${offenders.join(', ')}. ` +
          'Make each nullable, or let everyone see it.',
      );
    }
    new SchemaGuard(runtime, types).install();
  }
}

/** Applies policies to the app's GraphQL schemas. Import it beside `FieldsetsModule.forRoot()` and `GraphQLModule`. */
@Module({
  providers: [
    {
      provide: GRAPHQL_WIRED,
      inject: [ModulesContainer, RUNTIME],
      // By then every schema is built, and no request has been served.
      useFactory: (modules: ModulesContainer, runtime: Runtime) => ({
        onApplicationBootstrap: () => wire(modules, runtime),
      }),
    },
  ],
})
export class FieldsetsGraphQLModule {}
