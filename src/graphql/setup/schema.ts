import {
  defaultFieldResolver,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  isAbstractType,
  isObjectType,
} from 'graphql';
import { FieldGuard, type Resolve } from '../execute/guard.js';
import { reuseResolvedTypes } from '../execute/results.js';
import type { SchemaField } from './types.js';
import type { SchemaState } from '../execute/schema-state.js';

/** On a field's `info`: whose guard the call reached first. */
const GUARDED_BY = Symbol('guarded by');

/** Each function that was put in a field, with the one that it replaced. */
const replaced = new WeakMap<Resolve, Resolve | undefined>();
const guardedSchemas = new WeakSet<GraphQLSchema>();

/** A schema that is guarded again, or a copy of it, has guards in its fields already. */
function withoutGuard(resolve: Resolve | undefined): Resolve | undefined {
  return resolve && replaced.has(resolve) ? replaced.get(resolve) : resolve;
}

/** A plugin may have wrapped an earlier guard. Only the outermost acts, so that nothing is applied twice. */
function replace(own: Resolve | undefined, guarded: Resolve, schemaState: SchemaState, byDefault: Resolve): Resolve {
  const resolve: Resolve = (...call) => {
    const info: GraphQLResolveInfo & { [GUARDED_BY]?: SchemaState } = call[3];
    info[GUARDED_BY] ??= schemaState;
    return (info[GUARDED_BY] === schemaState ? guarded : (own ?? byDefault))(...call);
  };
  replaced.set(resolve, own);
  return resolve;
}

/** @param byDefault the server's `fieldResolver`, which graphql no longer calls once a field has a resolver */
export function guardSchema(schemaState: SchemaState, byDefault: Resolve = defaultFieldResolver): void {
  const { all, schema } = schemaState.types;
  for (const type of all) {
    for (const member of type.members.values()) {
      const { field } = member;
      const resolve = withoutGuard(field.resolve);
      const subscribe = withoutGuard(field.subscribe);
      const guard = new FieldGuard(schemaState, type, member, resolve, byDefault);
      field.resolve = replace(resolve, (...call) => guard.resolve(call), schemaState, byDefault);
      if (subscribe)
        field.subscribe = replace(subscribe, (...call) => guard.subscribe(subscribe, call), schemaState, byDefault);
    }
  }
  Object.values(schema.getTypeMap()).filter(isAbstractType).forEach(reuseResolvedTypes);
  guardedSchemas.add(schema);
}

function hasGuard({ resolve, subscribe }: SchemaField): boolean {
  return resolve !== undefined && replaced.has(resolve) && (!subscribe || replaced.has(subscribe));
}

export function wasGuarded(schema: GraphQLSchema): boolean {
  return guardedSchemas.has(schema);
}

/** Whether it was guarded, and no resolver has been replaced or wrapped since. */
export function isGuarded(schema: GraphQLSchema): boolean {
  return (
    guardedSchemas.has(schema) &&
    Object.values(schema.getTypeMap()).every(
      (type) => !isObjectType(type) || type.name.startsWith('__') || Object.values(type.getFields()).every(hasGuard),
    )
  );
}
