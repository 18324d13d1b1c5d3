import type { AbstractGraphQLDriver, GqlModuleOptions } from '@nestjs/graphql';
import type { GraphQLSchema } from 'graphql';

/** The part of Mercurius's `app.graphql` that is used here. */
interface Mercurius {
  readonly schema: GraphQLSchema;
  addHook(name: string, hook: (schema: GraphQLSchema) => Promise<void>): void;
}

/**
 * Mercurius may serve another schema than Nest gave it, and plugins can change that one at any time.
 * So `guard` gets the schema that it has now, and then that of each operation.
 */
export function followMercurius(
  driver: AbstractGraphQLDriver,
  options: GqlModuleOptions,
  guard: (schema: GraphQLSchema) => void,
): void {
  const mercurius = (driver as { instance?: { graphql?: Mercurius } }).instance?.graphql;
  // A gateway's subgraphs do the filtering.
  if (typeof mercurius?.addHook !== 'function' || 'gateway' in options) return;
  guard(mercurius.schema);
  for (const name of ['preExecution', 'preSubscriptionExecution'])
    mercurius.addHook(name, (schema) => Promise.resolve(guard(schema)));
}
