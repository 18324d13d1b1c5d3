import {
  defaultFieldResolver,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  isAbstractType,
  isObjectType,
} from 'graphql';
import { reuseResolvedTypes } from '../execute/abstract-types.js';
import type { Resolve, SchemaState } from '../execute/field-call.js';
import { FieldGuard } from '../execute/field-guard.js';
import type { SchemaField } from '../schema/types.js';

/** The key, in a field's `info`, of the schema whose field guard the call reached first. */
const GUARDED_BY = Symbol('guarded by');

/** Each function that we put in a field, with the one that it replaced. */
const originals = new WeakMap<Resolve, Resolve | undefined>();
const guardedSchemas = new WeakSet<GraphQLSchema>();

/** A schema that is guarded again, or a copy of it, has field guards already. */
function withoutGuard(resolve: Resolve | undefined): Resolve | undefined {
  return resolve && originals.has(resolve) ? originals.get(resolve) : resolve;
}

/** @param defaultResolver the server's `fieldResolver`, which graphql no longer calls once a field has a resolver */
export function installGuards(state: SchemaState, defaultResolver: Resolve = defaultFieldResolver): void {
  /** A plugin may have wrapped an earlier guard. Only the outermost acts, so that nothing is applied twice. */
  function wrap(original: Resolve | undefined, guarded: Resolve): Resolve {
    const wrapper: Resolve = (...args) => {
      const info: GraphQLResolveInfo & { [GUARDED_BY]?: SchemaState } = args[3];
      info[GUARDED_BY] ??= state;
      return info[GUARDED_BY] === state ? guarded(...args) : (original ?? defaultResolver)(...args);
    };
    originals.set(wrapper, original);
    return wrapper;
  }

  const { all, schema } = state.types;
  for (const type of all) {
    for (const typeField of type.fields.values()) {
      const { field } = typeField;
      const resolve = withoutGuard(field.resolve);
      const subscribe = withoutGuard(field.subscribe);
      const guard = new FieldGuard(state, type, typeField, resolve, defaultResolver);
      field.resolve = wrap(resolve, (...args) => guard.resolve(args));
      if (subscribe) field.subscribe = wrap(subscribe, (...args) => guard.subscribe(subscribe, args));
    }
  }
  Object.values(schema.getTypeMap()).filter(isAbstractType).forEach(reuseResolvedTypes);
  guardedSchemas.add(schema);
}

export function wasGuarded(schema: GraphQLSchema): boolean {
  return guardedSchemas.has(schema);
}

function hasGuard({ resolve, subscribe }: SchemaField): boolean {
  return resolve !== undefined && originals.has(resolve) && (!subscribe || originals.has(subscribe));
}

/** Whether it was guarded, and no resolver has been replaced or wrapped since. */
export function isStillGuarded(schema: GraphQLSchema): boolean {
  if (!wasGuarded(schema)) return false;
  return Object.values(schema.getTypeMap()).every(
    (type) => !isObjectType(type) || type.name.startsWith('__') || Object.values(type.getFields()).every(hasGuard),
  );
}
