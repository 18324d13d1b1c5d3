// A record's policy depends on its type, so that of a union or an interface is resolved before graphql would do it.
import { defaultTypeResolver, type GraphQLAbstractType, type GraphQLResolveInfo } from 'graphql';
import { andThen, type Awaitable, remember } from '../../utils.js';
import type { FieldCall } from './field-call.js';

/** The name of each value's type, for as long as its field is being resolved. */
const resolvedNames = new WeakMap<GraphQLResolveInfo, Map<unknown, string | undefined>>();

const ourTypeResolvers = new WeakSet<object>();

export function resolveTypeName(
  value: unknown,
  type: GraphQLAbstractType,
  { context, info }: FieldCall,
): Awaitable<string | undefined> {
  const resolveType = type.resolveType ?? defaultTypeResolver;
  return andThen(resolveType(value, context, info, type), (given) => {
    // Given anything but a name, graphql's error would print the record.
    const name = typeof given === 'string' ? given : undefined;
    remember(resolvedNames, info, () => new Map<unknown, string | undefined>()).set(value, name);
    return name;
  });
}

/** Has graphql take the type that a record was checked as, and not ask the app again. */
export function reuseResolvedTypes(type: GraphQLAbstractType): void {
  const resolveType = type.resolveType ?? defaultTypeResolver;
  if (ourTypeResolvers.has(resolveType)) return;
  type.resolveType = (value, context, info, abstractType) => {
    const known = resolvedNames.get(info);
    return known?.has(value) ? known.get(value) : resolveType(value, context, info, abstractType);
  };
  ourTypeResolvers.add(type.resolveType);
}
