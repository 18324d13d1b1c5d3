import type { ModulesContainer } from '@nestjs/core';
import type { AbstractGraphQLDriver, GqlModuleOptions, GraphQLModule } from '@nestjs/graphql';
import type { GraphQLSchema } from 'graphql';
import { PolicyError } from '../../errors.js';
import type { Runtime } from '../../nest/index.js';
import { type Audience, GUEST } from '../../policy/index.js';
import type { Resolve } from '../execute/field-call.js';
import { auditNullability } from '../schema/audit.js';
import { noteNames } from '../schema/renames.js';
import { findFieldResolvers } from '../schema/resolvers.js';
import { checkSameGraphql } from '../schema/second-copy.js';
import { SchemaTypes } from '../schema/types.js';
import { findUsedClasses } from '../schema/used-classes.js';
import { extendApollo, isGateway } from './apollo.js';
import { installGuards, isStillGuarded, wasGuarded } from './install-guards.js';
import { followMercurius } from './mercurius.js';

type ServerOptions = GqlModuleOptions & { fieldResolver?: Resolve };

/** One `GraphQLModule` of the app. Its schema is guarded as soon as it is built, and again whenever it may have changed. */
export class Endpoint {
  constructor(
    private readonly module: GraphQLModule,
    private readonly modules: ModulesContainer,
    private readonly runtime: Runtime,
  ) {}

  private get driver(): AbstractGraphQLDriver {
    return this.module.graphQlAdapter;
  }

  private get guests(): Audience {
    return this.runtime.engines.extras.audienceOf(GUEST);
  }

  /** Call it before the module builds its schema. A copy that the server makes of that then has the guards too. */
  hookDriver(): void {
    const { driver } = this;
    const generate = driver.generateSchema.bind(driver);
    driver.generateSchema = async (options: ServerOptions) => {
      const { transformSchema } = options;
      const schema = await generate(
        transformSchema ? { ...options, transformSchema: (given) => transformSchema(noteNames(given)) } : options,
      );
      // A gateway has no schema.
      if (schema) this.guard(noteNames(schema), options);
      return schema as GraphQLSchema;
    };
    extendApollo(driver, this.runtime);
  }

  /** Call it when the app has started, since its `onModuleInit` hooks may replace resolvers or define policies. */
  guardServedSchema(): void {
    const options: ServerOptions = this.module.completeOptions ?? {};
    // Its subgraphs do the filtering.
    if (isGateway(options)) return;
    if (!options.schema) {
      throw new PolicyError(
        `${this.driver.constructor.name} gave no schema, so no policy can be applied. Return it from generateSchema().`,
      );
    }
    const guardAndAudit = (schema: GraphQLSchema): void =>
      this.guard(schema, options, (types) => auditNullability(types, this.guests, this.runtime.log));
    guardAndAudit(options.schema);
    followMercurius(this.driver, options, (schema) => {
      if (!isStillGuarded(schema)) guardAndAudit(schema);
    });
  }

  private guard(schema: GraphQLSchema, options: ServerOptions, audit?: (types: SchemaTypes) => void): void {
    const { modules, runtime } = this;
    checkSameGraphql(schema);
    const types = new SchemaTypes(schema, options, this.guests.policies, findFieldResolvers(modules, options), () =>
      findUsedClasses(modules, options),
    );
    audit?.(types);
    const guardCopy = (copy: GraphQLSchema): void => {
      if (!wasGuarded(copy)) this.guard(copy, options);
    };
    installGuards({ runtime, types, guardCopy }, options.fieldResolver);
  }
}
