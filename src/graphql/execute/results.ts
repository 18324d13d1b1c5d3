import { NotFoundException } from '@nestjs/common';
import {
  defaultTypeResolver,
  type GraphQLAbstractType,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  isLeafType,
  isListType,
  isNonNullType,
  isObjectType,
} from 'graphql';
import { andThen, type Awaitable, isObject, isThenable, remember } from '../../utils.js';
import { checkCopy } from './copies.js';
import { unguarded } from '../setup/coverage.js';
import { filterError } from './errors.js';
import { filterLeaf } from './scalars.js';
import type { RecordType } from '../setup/types.js';
import type { FieldCall } from './schema-state.js';

const HIDDEN = Symbol('hidden');

/** The type of each value of a union or an interface, for as long as its field is being resolved. */
const resolvedTypes = new WeakMap<GraphQLResolveInfo, Map<unknown, string | undefined>>();

const reusing = new WeakSet<object>();

/** Has graphql take the type that a record was checked as, and not ask the app again. */
export function reuseResolvedTypes(type: GraphQLAbstractType): void {
  const resolveType = type.resolveType ?? defaultTypeResolver;
  if (reusing.has(resolveType)) return;
  type.resolveType = (value, context, info, abstractType) => {
    const known = resolvedTypes.get(info);
    return known?.has(value) ? known.get(value) : resolveType(value, context, info, abstractType);
  };
  reusing.add(type.resolveType);
}

/** Undefined for a name that the schema being served has no object type for, which graphql refuses. */
function recordTypeOf(name: string, { call, schemaState }: FieldCall): RecordType | undefined {
  const known = schemaState.types.named(name);
  if (!known && isObjectType(call[3].schema.getType(name))) throw unguarded(`the type ${name}`);
  return known;
}

function typeOf(value: unknown, type: GraphQLAbstractType, call: FieldCall): Awaitable<RecordType | undefined> {
  const [, , context, info] = call.call;
  return andThen((type.resolveType ?? defaultTypeResolver)(value, context, info, type), (given) => {
    // Given anything else, graphql's error would print the record.
    const name = typeof given === 'string' ? given : undefined;
    remember(resolvedTypes, info, () => new Map<unknown, string | undefined>()).set(value, name);
    return name === undefined ? undefined : recordTypeOf(name, call);
  });
}

function admit(record: unknown, recordType: RecordType | undefined, fieldCall: FieldCall): Awaitable<unknown> {
  if (!recordType) return record;
  const { schemaState, call, declared } = fieldCall;
  const { type } = recordType;
  return andThen(type.isTypeOf ? type.isTypeOf(record, call[2], call[3]) : true, (isOfType) => {
    // graphql's own error would print the record.
    if (!isOfType) throw new Error(`Expected value of type "${type.name}", but its isTypeOf refused the value.`);
    if (!schemaState.isGuarded(recordType, record, declared, call[3].path)) return record;
    return andThen(schemaState.of(call), (scope) =>
      andThen(scope.admits(scope.planFor(recordType, record, declared), record), (yes) => (yes ? record : HIDDEN)),
    );
  });
}

function filterItems(list: Iterable<unknown>, type: GraphQLOutputType, call: FieldCall): Awaitable<unknown[]> {
  const items = Array.from(list, (item) => attempt(() => filterValue(item, type, call), call));
  // A gateway matches entities to its references by their position.
  const keepsPlaces = call.call[3].fieldName === '_entities';
  const visible = (all: unknown[]): unknown[] =>
    keepsPlaces ? all.map((item) => (item === HIDDEN ? null : item)) : all.filter((item) => item !== HIDDEN);
  if (!items.some(isThenable)) return visible(items);
  // An item that failed stays a promise, so that its error is reported at its own place.
  return Promise.allSettled(items).then((settled) =>
    visible(settled.map((one, index) => (one.status === 'fulfilled' ? one.value : items[index]))),
  );
}

async function* filterStream(items: AsyncIterable<unknown>, type: GraphQLOutputType, call: FieldCall): AsyncGenerator {
  try {
    for await (const item of items) {
      const visible = await filterValue(item, type, call);
      if (visible !== HIDDEN) yield visible;
    }
  } catch (error) {
    throw await filterError(error, await call.schemaState.ofOrGuest(call.call));
  }
}

function filterList(list: unknown, type: GraphQLOutputType, call: FieldCall): Awaitable<unknown> {
  if (!isObject(list)) return list;
  if (Symbol.iterator in list) return filterItems(list as Iterable<unknown>, type, call);
  // graphql 16 refuses an async iterable here, but servers that have `@stream` take one.
  return Symbol.asyncIterator in list ? filterStream(list as AsyncIterable<unknown>, type, call) : list;
}

/** It follows the steps by which graphql completes a value. */
function filterValue(value: unknown, output: GraphQLOutputType, call: FieldCall): Awaitable<unknown> {
  if (value === null || value === undefined) return value;
  if (isThenable(value)) return Promise.resolve(value).then((late) => filterValue(late, output, call));
  if (value instanceof Error) throw value;

  const type = isNonNullType(output) ? output.ofType : output;
  if (isLeafType(type)) return andThen(checkCopy(value, call), () => filterLeaf(value, type, call));
  if (isListType(type)) return filterList(value, type.ofType, call);
  if (isObjectType(type)) return admit(value, recordTypeOf(type.name, call), call);
  return andThen(typeOf(value, type, call), (found) => admit(value, found, call));
}

/** Runs the app's code, and filters whatever it throws, at once or later. */
export function attempt<T>(work: () => Awaitable<T>, { schemaState, call }: FieldCall): Awaitable<T> {
  const rethrow = async (error: unknown): Promise<never> => {
    throw await filterError(error, await schemaState.ofOrGuest(call));
  };
  try {
    const result = work();
    return isThenable(result) ? Promise.resolve(result).catch(rethrow) : result;
  } catch (error) {
    return rethrow(error);
  }
}

/** A field's value, without its hidden records, and with its scalars filtered. */
export function filterResult(value: unknown, call: FieldCall): Awaitable<unknown> {
  const { returnType, path } = call.call[3];
  return andThen(filterValue(value, returnType, call), (result) => {
    if (result !== HIDDEN) return result;
    if (!path.prev && isNonNullType(returnType)) throw new NotFoundException();
    return null;
  });
}
