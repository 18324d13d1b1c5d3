import { TypeMetadataStorage } from '@nestjs/graphql';
import {
  getNamedType,
  type GraphQLField,
  type GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLSchema,
  isAbstractType,
  isObjectType,
} from 'graphql';
import type { Class } from '../../language.js';
import { methodsOf } from '../../nest/handlers.js';
import type { Classes } from '../../policy/index.js';

export type SchemaField = GraphQLField<unknown, unknown>;

/** A schema field as the app's code knows it. */
export interface Member {
  readonly property: string;
  /** The app wrote its resolver; otherwise it is read from the parent. */
  readonly hasResolver: boolean;
}

/** Ties a schema's object types to the app's classes. */
export class SchemaTypes {
  private readonly classes = new Map<GraphQLObjectType, Class | undefined>();
  private readonly guarded = new Set<GraphQLObjectType>();
  private readonly members = new Map<SchemaField, Member>();

  constructor(
    readonly schema: GraphQLSchema,
    catalog: Classes,
    private readonly fieldResolvers: ReadonlySet<string>,
  ) {
    for (const type of Object.values(schema.getTypeMap())) {
      if (isObjectType(type) && !type.name.startsWith('__')) this.read(type, catalog);
    }
  }

  get objectTypes(): GraphQLObjectType[] {
    return [...this.classes.keys()];
  }

  classOf(type: GraphQLObjectType): Class | undefined {
    return this.classes.get(type);
  }

  hasPolicy(type: GraphQLObjectType): boolean {
    return this.guarded.has(type);
  }

  memberOf(field: SchemaField): Member {
    return this.members.get(field) ?? { property: field.name, hasResolver: true };
  }

  /** The object types that a field can give. */
  resultsOf(output: GraphQLOutputType): readonly GraphQLObjectType[] {
    const type = getNamedType(output);
    if (isAbstractType(type)) return this.schema.getPossibleTypes(type);
    return isObjectType(type) ? [type] : [];
  }

  private read(type: GraphQLObjectType, catalog: Classes): void {
    const namesakes = TypeMetadataStorage.getObjectTypesMetadata().filter(({ name }) => name === type.name);
    // Several schemas in one process may each have a type of this name. The one with a policy is the safe guess.
    const declared = namesakes.find(({ target }) => catalog.policyOf(target as Class)) ?? namesakes[0];
    // A schema-first type has no metadata, and goes by its name.
    const target = (declared?.target as Class | undefined) ?? catalog.named(type.name);
    this.classes.set(type, target);
    if (target && catalog.policyOf(target)) this.guarded.add(type);

    const isInHierarchy = (other: unknown): boolean =>
      other === target || (typeof other === 'function' && target?.prototype instanceof other);
    const hierarchy = [...TypeMetadataStorage.getObjectTypesMetadata(), ...TypeMetadataStorage.getInterfacesMetadata()];
    const properties = [declared, ...hierarchy.filter((other) => isInHierarchy(other.target))].flatMap(
      (one) => one?.properties ?? [],
    );
    const hosts = [type.name, target?.name, ...type.getInterfaces().map(({ name }) => name)];
    const isResolved = (name: string, property: string): boolean =>
      hosts.some((host) => this.fieldResolvers.has(`${host}.${name}`)) ||
      (target !== undefined && methodsOf(target).some(([key]) => key === property));
    for (const field of Object.values(type.getFields())) {
      const property = properties.find(({ schemaName }) => schemaName === field.name);
      const hasResolver = property ? isResolved(field.name, property.name) : field.resolve !== undefined;
      this.members.set(field, { property: property?.name ?? field.name, hasResolver });
    }
  }
}
