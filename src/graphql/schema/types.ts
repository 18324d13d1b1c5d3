import type { Type } from '@nestjs/common';
import { type GqlModuleOptions, TypeMetadataStorage } from '@nestjs/graphql';
import {
  getNamedType,
  type GraphQLField,
  type GraphQLInterfaceType,
  type GraphQLObjectType,
  type GraphQLSchema,
  type GraphQLType,
  isAbstractType,
  isObjectType,
} from 'graphql';
import { PolicyError } from '../../errors.js';
import type { PolicyResolver } from '../../policy/index.js';
import { type Class, lineage } from '../../utils.js';
import { declaredNameOf } from './renames.js';

export type SchemaField = GraphQLField<unknown, unknown>;

type TypeMetadata = ReturnType<typeof TypeMetadataStorage.getObjectTypesMetadata>[number];

/** A schema field as the app's code knows it. */
export interface TypeField {
  readonly field: SchemaField;
  /** The parent's property, or the schema's name where only a resolver declares the field. */
  readonly property: string;
  /** The method of such a resolver, which a policy may name instead. */
  readonly method: string | undefined;
  /** Whether the app wrote a resolver for it. Any other field is read from the parent. */
  readonly hasResolver: boolean;
}

/** An object type as the app's code knows it. */
export interface RecordType {
  readonly type: GraphQLObjectType;
  /** Its `@ObjectType()` class, or in a schema-first app the class that has its name. */
  readonly target: Class | undefined;
  /** Its class has a policy, or one of its interfaces has. */
  readonly hasPolicy: boolean;
  /** The interfaces whose classes have a policy, each with the fields that it declares. */
  readonly interfaces: readonly { readonly target: Class; readonly fields: readonly TypeField[] }[];
  /** By their names in the schema. */
  readonly fields: ReadonlyMap<string, TypeField>;
  /**
   * An object with a key for each field. A class-transformer class sends whatever keys its record has, and a resolver
   * may give a field that the record lacks, so its policy is worked out from this object.
   */
  readonly sample: object;
}

const extendsClass = (type: Class | undefined, parent: Class): boolean => type?.prototype instanceof parent;

export const metadataOf = (type: Class): TypeMetadata | undefined =>
  TypeMetadataStorage.getObjectTypeMetadataByTarget(type as Type) ??
  TypeMetadataStorage.getInterfaceMetadataByTarget(type);

function declaredTypes(include: GqlModuleOptions['include']): TypeMetadata[] {
  const storage = TypeMetadataStorage;
  // `registerIn` came with version 13.
  if (include?.length && typeof storage.getObjectTypesMetadataByModules === 'function')
    return [...storage.getObjectTypesMetadataByModules(include), ...storage.getInterfacesMetadataByModules(include)];
  return [...storage.getObjectTypesMetadata(), ...storage.getInterfacesMetadata()];
}

/** Ties a schema's object types to the app's classes. */
export class SchemaTypes {
  private readonly byName = new Map<string, RecordType>();
  private readonly declared: readonly TypeMetadata[];
  private used: ReadonlySet<unknown> | undefined;

  constructor(
    readonly schema: GraphQLSchema,
    private readonly options: GqlModuleOptions,
    private readonly policies: PolicyResolver,
    /** The method of each field resolver, by `Type.field`. */
    private readonly fieldResolvers: ReadonlyMap<string, string>,
    private readonly usedClasses: () => ReadonlySet<unknown>,
  ) {
    this.declared = declaredTypes(options.include);
    for (const type of Object.values(schema.getTypeMap())) {
      if (isObjectType(type) && !type.name.startsWith('__')) this.byName.set(type.name, this.readType(type));
    }
  }

  get all(): RecordType[] {
    return [...this.byName.values()];
  }

  named(name: string): RecordType | undefined {
    return this.byName.get(name);
  }

  /** The object types that a field can give. */
  resultsOf(output: GraphQLType): RecordType[] {
    const type = getNamedType(output);
    return (isAbstractType(type) ? this.schema.getPossibleTypes(type) : [type]).flatMap(
      ({ name }) => this.named(name) ?? [],
    );
  }

  private readType(type: GraphQLObjectType): RecordType {
    const target = this.classOf(type);
    const interfaces = type.getInterfaces().flatMap((one) => {
      const interfaceClass = this.classOf(one);
      return interfaceClass ? { target: interfaceClass, names: Object.keys(one.getFields()) } : [];
    });
    const targets = [...(target ? [target] : []), ...interfaces.map((one) => one.target)];
    const ancestry = targets.flatMap(lineage).flatMap((one) => metadataOf(one) ?? []);
    const fields = Object.values(type.getFields()).map((field) => this.readField(type, field, ancestry));

    // A class that extends an interface's class has inherited its policy, and may have restated it.
    const isInherited = (parent: Class): boolean => targets.some((one) => extendsClass(one, parent));

    return {
      type,
      target,
      hasPolicy: targets.some((one) => this.policies.policyOf(one)),
      interfaces: interfaces
        .filter((one) => this.policies.policyOf(one.target) && !isInherited(one.target))
        .map((one) => ({ target: one.target, fields: fields.filter(({ field }) => one.names.includes(field.name)) })),
      fields: new Map(fields.map((typeField) => [typeField.field.name, typeField])),
      sample: Object.fromEntries(fields.map(({ property }) => [property, undefined])),
    };
  }

  private readField(type: GraphQLObjectType, field: SchemaField, ancestry: readonly TypeMetadata[]): TypeField {
    const methodsIn = (hosts: readonly string[]): string[] =>
      hosts.flatMap((name) => this.fieldResolvers.get(`${name}.${field.name}`) ?? []);
    // A resolver takes the place of the policy's `get`, so only those count that every version of Nest binds to this type.
    const inherits = this.options.autoSchemaFile || this.options.inheritResolversFromInterfaces;
    const hasResolver = methodsIn([type, ...(inherits ? type.getInterfaces() : [])].map(declaredNameOf)).length > 0;

    const properties = ancestry.flatMap((metadata) => metadata.properties ?? []);
    const property = properties.find(({ schemaName }) => schemaName === field.name)?.name ?? field.name;
    // Nest files a field that only a resolver declares under the method's name.
    if (methodsIn(ancestry.map(({ name }) => name)).includes(property))
      return { field, property: field.name, method: property, hasResolver };
    return { field, property, method: undefined, hasResolver };
  }

  private classOf(type: GraphQLObjectType | GraphQLInterfaceType): Class | undefined {
    const typeName = declaredNameOf(type);
    const namesakes = this.declared.filter(({ name }) => name === typeName);
    const concrete = namesakes.filter(({ isAbstract }) => !isAbstract);
    const targets = [...new Set((concrete.length > 0 ? concrete : namesakes).map(({ target }) => target as Class))];
    // A schema-first type has no metadata, and goes by its name.
    if (targets.length === 0) return this.policies.named(typeName);
    if (targets.length === 1) return targets[0];

    const used = (this.used ??= this.usedClasses());
    const candidates = targets.some((one) => used.has(one)) ? targets.filter((one) => used.has(one)) : targets;
    // If several are left, taking the one that has a policy can't leak.
    const withPolicy = candidates.filter((one) => this.policies.policyOf(one));
    if (withPolicy.length <= 1) return withPolicy[0] ?? candidates[0];
    throw new PolicyError(
      `The GraphQL type ${typeName} could be any of ${withPolicy.length} classes with a policy, so its policy can't be told. ` +
        'Give each a name of its own, or use the registerIn option, and list its module in `include`.',
    );
  }
}
