import { type GraphQLNamedType, type GraphQLSchema, isInterfaceType, isObjectType } from 'graphql';
import { checkSameGraphql } from './second-copy.js';

/** A key in a type's `extensions`, because the tools that rebuild a schema carry those over. */
const DECLARED_NAME = 'fieldsetsDeclaredName';

/** The name by which the app's classes and resolvers know a type. */
export function declaredNameOf({ name, extensions }: GraphQLNamedType): string {
  return (extensions[DECLARED_NAME] as string | undefined) ?? name;
}

/** `transformSchema` or the server may rename a type, which would part it from its class, and so from its policy. */
export function noteNames(schema: GraphQLSchema): GraphQLSchema {
  checkSameGraphql(schema);
  for (const type of Object.values(schema.getTypeMap())) {
    if ((isObjectType(type) || isInterfaceType(type)) && !type.name.startsWith('__'))
      type.extensions = { ...type.extensions, [DECLARED_NAME]: declaredNameOf(type) };
  }
  return schema;
}
