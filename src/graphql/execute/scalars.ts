import { type GraphQLLeafType, type GraphQLScalarType, isScalarType, isSpecifiedScalarType } from 'graphql';
import type { FieldsetNode } from '../../fieldset/index.js';
import { GUEST } from '../../policy/index.js';
import { ResponseContext } from '../../serialize/index.js';
import { andThen, type Awaitable, isObject } from '../../utils.js';
import type { FieldCall } from './field-call.js';
import { mayShowRecord } from './records.js';

/** graphql calls a scalar's `serialize` with no context, and so no viewer. We call it first, and mark its result with this. */
class Serialized {
  constructor(readonly value: unknown) {}
}

const prepared = new WeakSet<GraphQLScalarType>();

function acceptSerialized(type: GraphQLScalarType): void {
  if (prepared.has(type)) return;
  prepared.add(type);
  const serialize = type.serialize.bind(type);
  type.serialize = (value) => (value instanceof Serialized ? value.value : serialize(value));
}

function canRepresent(type: GraphQLLeafType, value: unknown): boolean {
  try {
    type.serialize(value);
    return true;
  } catch {
    return false;
  }
}

/**
 * Records are filtered before a scalar can copy or print them, and any other value reaches it as it is.
 * What it gives is then sent as undeclared data.
 */
export function filterLeaf(value: unknown, type: GraphQLLeafType, call: FieldCall): Awaitable<unknown> {
  const { declared, engine } = call;
  const filter = (data: unknown, node?: FieldsetNode): Awaitable<unknown> =>
    andThen(call.scope(), (scope) => scope.filter(data, node));

  if (!isScalarType(type) || isSpecifiedScalarType(type)) {
    // Enums and built-in scalars send no object, but the error with which they refuse one prints it.
    return isObject(value) && !canRepresent(type, value) && mayShowRecord(value, engine) ? filter(value) : value;
  }

  acceptSerialized(type);
  const isFiltered = isObject(value) && (declared !== undefined || mayShowRecord(value, engine));
  return andThen(isFiltered ? filter(value, declared) : value, (visible) => {
    if (visible === null || visible === undefined) return null;
    const sent = type.serialize(visible);
    if (!isObject(sent) || (isFiltered && sent === visible)) return new Serialized(sent);
    // With no record in it, only `redact` and BigInts matter, and those are the same for every viewer.
    const json = mayShowRecord(sent, engine)
      ? filter(sent)
      : new ResponseContext(call.schema.runtime.engines.extras, { viewer: GUEST }).serialize(sent);
    return andThen(json, (ready) => new Serialized(ready));
  });
}
