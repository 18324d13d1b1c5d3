// Filters what a resolver gave, before graphql goes on to the fields below it.
import { NotFoundException } from '@nestjs/common';
import { type GraphQLOutputType, isLeafType, isListType, isNonNullType, isObjectType } from 'graphql';
import { andThen, type Awaitable, isObject, isThenable } from '../../utils.js';
import { resolveTypeName } from './abstract-types.js';
import { unguardedError } from './coverage.js';
import { filterError } from './errors.js';
import type { FieldCall } from './field-call.js';
import { checkNotCopied } from './replaced-results.js';
import { filterLeaf } from './scalars.js';

/** Takes the place of a record that the viewer may not see. */
const HIDDEN = Symbol('hidden');

/** Runs the app's code, and filters whatever it throws, at once or later. */
export function filteringErrors<T>(call: FieldCall, work: () => Awaitable<T>): Awaitable<T> {
  const rethrow = async (error: unknown): Promise<never> => {
    throw await filterError(error, await call.scopeForError());
  };
  try {
    const result = work();
    return isThenable(result) ? Promise.resolve(result).catch(rethrow) : result;
  } catch (error) {
    return rethrow(error);
  }
}

/** The record, or `HIDDEN` if it fails the rule for whole records. */
function filterRecord(record: unknown, typeName: string, call: FieldCall): Awaitable<unknown> {
  const recordType = call.types.named(typeName);
  if (!recordType) {
    if (isObjectType(call.info.schema.getType(typeName))) throw unguardedError(`the type ${typeName}`);
    // The schema has no such object type either, so graphql will refuse the record.
    return record;
  }
  const { isTypeOf } = recordType.type;
  return andThen(isTypeOf ? isTypeOf.call(recordType.type, record, call.context, call.info) : true, (isOfType) => {
    // graphql's own error would print the record.
    if (!isOfType) throw new Error(`Expected value of type "${typeName}", but its isTypeOf refused the value.`);
    if (!call.hasPolicy(recordType, record, call.declared)) return record;
    const admitted = andThen(call.scope(), (scope) =>
      scope.admits(scope.planFor(recordType, record, call.declared), record),
    );
    return andThen(admitted, (isVisible) => (isVisible ? record : HIDDEN));
  });
}

function filterItems(list: Iterable<unknown>, type: GraphQLOutputType, call: FieldCall): Awaitable<unknown[]> {
  const items = Array.from(list, (item) => filteringErrors(call, () => filterValue(item, type, call)));
  // A gateway matches entities to its references by their position.
  const keepsPositions = call.info.fieldName === '_entities';
  const visible = (all: unknown[]): unknown[] =>
    keepsPositions ? all.map((item) => (item === HIDDEN ? null : item)) : all.filter((item) => item !== HIDDEN);
  if (!items.some(isThenable)) return visible(items);
  // An item that failed stays a promise, so that its error is reported at its own position.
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
    throw await filterError(error, await call.scopeForError());
  }
}

function filterList(list: unknown, type: GraphQLOutputType, call: FieldCall): Awaitable<unknown> {
  if (!isObject(list)) return list;
  if (Symbol.iterator in list) return filterItems(list as Iterable<unknown>, type, call);
  // graphql 16 refuses an async iterable here, but servers that have `@stream` take one.
  return Symbol.asyncIterator in list ? filterStream(list as AsyncIterable<unknown>, type, call) : list;
}

/** Follows the steps by which graphql completes a value. */
function filterValue(value: unknown, output: GraphQLOutputType, call: FieldCall): Awaitable<unknown> {
  if (value === null || value === undefined) return value;
  if (isThenable(value)) return Promise.resolve(value).then((late) => filterValue(late, output, call));
  if (value instanceof Error) throw value;

  const type = isNonNullType(output) ? output.ofType : output;
  if (isLeafType(type)) return andThen(checkNotCopied(value, call), () => filterLeaf(value, type, call));
  if (isListType(type)) return filterList(value, type.ofType, call);
  if (isObjectType(type)) return filterRecord(value, type.name, call);
  return andThen(resolveTypeName(value, type, call), (name) =>
    name === undefined ? value : filterRecord(value, name, call),
  );
}

/** A field's value, without its hidden records, and with its scalars filtered. */
export function filterResult(value: unknown, call: FieldCall): Awaitable<unknown> {
  const { returnType, path } = call.info;
  return andThen(filterValue(value, returnType, call), (result) => {
    if (result !== HIDDEN) return result;
    if (!path.prev && isNonNullType(returnType)) throw new NotFoundException();
    return null;
  });
}
