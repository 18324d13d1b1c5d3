import { Module } from '@nestjs/common';
import { ExternalContextCreator, ModulesContainer } from '@nestjs/core';
import { GraphQLModule, type GqlModuleOptions } from '@nestjs/graphql';
import { PolicyError } from '../../errors.js';
import { GRAPHQL_WIRED, type NestModule, RUNTIME, type Runtime } from '../../nest/index.js';
import { GUEST } from '../../policy/index.js';
import { extendApollo, isGateway } from './apollo.js';
import { auditNullability } from './audit.js';
import { guardSchema, type Resolve } from './guard.js';
import { watchInterceptors } from './interceptors.js';
import { followRenames } from './renames.js';
import { findFieldResolvers, findSerializedResolvers } from './resolvers.js';
import { SchemaTypes } from './types.js';
import { Visits } from './visits.js';

const endpointOf = (module: NestModule): GraphQLModule => module.instance as unknown as GraphQLModule;

function guardEndpoint(endpoint: GraphQLModule, modules: ModulesContainer, runtime: Runtime): void {
  const options: GqlModuleOptions & { fieldResolver?: Resolve } = endpoint.completeOptions ?? {};
  // Its subgraphs do the filtering.
  if (isGateway(options)) return;
  if (!options.schema) {
    throw new PolicyError(
      `${endpoint.graphQlAdapter.constructor.name} gave no schema, so no policy can be applied. Return it from generateSchema().`,
    );
  }
  const guests = runtime.engines.extras.audienceOf(GUEST);
  const types = new SchemaTypes(options.schema, options, guests.classes, findFieldResolvers(modules, options));
  auditNullability(types, guests);
  guardSchema(new Visits(runtime, types), options.fieldResolver);
}

function warnOfSerialize(endpoints: readonly GraphQLModule[], modules: ModulesContainer, runtime: Runtime): void {
  const names = new Set(endpoints.flatMap((one) => findSerializedResolvers(modules, one.completeOptions ?? {})));
  if (names.size === 0) return;
  runtime.log.warn(
    `@Serialize() has no effect on a resolver, so its policy is not applied to: ${[...names].join(', ')}. ` +
      "Give the policy to the type's class, with `for` or @Visible(), and remove @Serialize().",
  );
}

function wire(modules: ModulesContainer, creator: ExternalContextCreator, runtime: Runtime): object {
  const hosts = [...modules.values()].filter((module) => module.metatype === GraphQLModule);
  if (hosts.length === 0)
    throw new PolicyError('FieldsetsGraphQLModule found no schema. Import GraphQLModule.forRoot() too.');

  watchInterceptors(creator, runtime);
  for (const module of hosts) {
    // A module's providers are initialised before the module is, which is when this one starts its server.
    const onModuleInit = (): void => {
      const driver = endpointOf(module).graphQlAdapter;
      followRenames(driver);
      extendApollo(driver, runtime);
    };
    module.addProvider({ provide: Symbol('FieldsetsDriver'), useValue: { onModuleInit } });
  }
  // By then every schema is as the app wants it, and no request has been served.
  return {
    onApplicationBootstrap(): void {
      const endpoints = hosts.map(endpointOf);
      warnOfSerialize(endpoints, modules, runtime);
      for (const endpoint of endpoints) guardEndpoint(endpoint, modules, runtime);
    },
  };
}

/** Applies policies to the app's GraphQL schemas. Import it beside `FieldsetsModule.forRoot()` and `GraphQLModule`. */
@Module({
  providers: [
    { provide: GRAPHQL_WIRED, inject: [ModulesContainer, ExternalContextCreator, RUNTIME], useFactory: wire },
  ],
})
export class FieldsetsGraphQLModule {}
