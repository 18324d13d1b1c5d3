import { Module } from '@nestjs/common';
import { ExternalContextCreator, ModulesContainer } from '@nestjs/core';
import { type GraphQLModule, GraphQLSchemaHost } from '@nestjs/graphql';
import { PolicyError } from '../../errors.js';
import { GRAPHQL_WIRED, type NestModule, RUNTIME, type Runtime } from '../../nest/index.js';
import { findSerializedResolvers } from '../schema/resolvers.js';
import { Endpoint } from './endpoint.js';
import { watchInterceptors } from './interceptors.js';

const instanceOf = (module: NestModule): GraphQLModule => module.instance as unknown as GraphQLModule;

/** It goes by the name, so that the class of another copy of the package is found too. */
const isSchemaHost = (token: unknown): boolean => typeof token === 'function' && token.name === GraphQLSchemaHost.name;

/** The app's `GraphQLModule`s, one for each schema. */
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

function warnOfSerialize(hosts: readonly NestModule[], modules: ModulesContainer, runtime: Runtime): void {
  const names = new Set(
    hosts.flatMap((host) => findSerializedResolvers(modules, instanceOf(host).completeOptions ?? {})),
  );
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
  const endpointOf = (host: NestModule): Endpoint => new Endpoint(instanceOf(host), modules, runtime);
  for (const host of hosts) {
    // Nest initialises a module's providers before the module itself, which builds its schema at that point.
    const onModuleInit = (): void => endpointOf(host).hookDriver();
    host.addProvider({ provide: Symbol('FieldsetsDriver'), useValue: { onModuleInit } });
  }
  return {
    onApplicationBootstrap(): void {
      warnOfSerialize(hosts, modules, runtime);
      for (const host of hosts) endpointOf(host).guardServedSchema();
      isServing = true;
    },
  };
}

/**
 * Applies policies to every GraphQL schema of the app. A field that the viewer may not see is `null`, and its resolver
 * doesn't run. Import it beside `FieldsetsModule.forRoot()` and `GraphQLModule`.
 *
 * @example
 * import { ApolloDriver } from '@nestjs/apollo';
 * import { GraphQLModule } from '@nestjs/graphql';
 *
 * @Module({
 *   imports: [
 *     FieldsetsModule.forRoot(),
 *     FieldsetsGraphQLModule,
 *     GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true }),
 *   ],
 * })
 * class AppModule {}
 * @throws PolicyError at boot, if the app has no schema that can be guarded, or if a type's policy hides a non-null field.
 */
@Module({
  providers: [
    { provide: GRAPHQL_WIRED, inject: [ModulesContainer, ExternalContextCreator, RUNTIME], useFactory: wire },
  ],
})
export class FieldsetsGraphQLModule {}
