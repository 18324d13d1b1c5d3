import { Module } from '@nestjs/common';
import { ExternalContextCreator, ModulesContainer } from '@nestjs/core';
import { type GqlModuleOptions, type GraphQLModule, GraphQLSchemaHost } from '@nestjs/graphql';
import type { GraphQLSchema } from 'graphql';
import { PolicyError } from '../../errors.js';
import { GRAPHQL_WIRED, type NestModule, RUNTIME, type Runtime } from '../../nest/index.js';
import { GUEST } from '../../policy/index.js';
import { extendApollo, isGateway } from './apollo.js';
import { auditNullability } from './audit.js';
import { checkSameGraphql } from './coverage.js';
import type { Resolve } from '../execute/guard.js';
import { watchInterceptors } from './interceptors.js';
import { followMercurius } from './mercurius.js';
import { followRenames } from './renames.js';
import { findFieldResolvers, findSerializedResolvers } from './resolvers.js';
import { guardSchema, isGuarded } from './schema.js';
import { findUsedClasses } from './used-classes.js';
import { SchemaTypes } from './types.js';
import { SchemaState } from '../execute/schema-state.js';

const endpointOf = (module: NestModule): GraphQLModule => module.instance as unknown as GraphQLModule;

/** By its name, so that the class of another copy of the package is found too. */
const isSchemaHost = (token: unknown): boolean => typeof token === 'function' && token.name === GraphQLSchemaHost.name;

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
  const fieldResolvers = findFieldResolvers(modules, options);
  const usedClasses = (): ReadonlySet<unknown> => findUsedClasses(modules, options);
  const guard = (schema: GraphQLSchema): void => {
    if (isGuarded(schema)) return;
    checkSameGraphql(schema);
    const types = new SchemaTypes(schema, options, guests.policies, fieldResolvers, usedClasses);
    auditNullability(types, guests, runtime.log);
    guardSchema(new SchemaState(runtime, types), options.fieldResolver);
  };
  guard(options.schema);
  followMercurius(endpoint.graphQlAdapter, options, guard);
}

function findHosts(modules: ModulesContainer): NestModule[] {
  const hosts = [...modules.values()].filter(
    ({ providers }) => providers.has('GqlModuleOptions') && [...providers.keys()].some(isSchemaHost),
  );
  if (hosts.length === 0)
    throw new PolicyError('FieldsetsGraphQLModule found no schema. Import GraphQLModule.forRoot() too.');
  if (hosts.every(({ providers }) => providers.has(GraphQLSchemaHost))) return hosts;
  throw new PolicyError(
    'A GraphQLModule comes from another copy of @nestjs/graphql than nestjs-fieldsets loaded, so no policy can be ' +
      'applied. Install one copy; `npm ls @nestjs/graphql` shows them.',
  );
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
  const hosts = findHosts(modules);
  let isServing = false;
  watchInterceptors(creator, runtime, () => isServing);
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
      isServing = true;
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
