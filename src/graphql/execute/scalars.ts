import { type GraphQLLeafType, type GraphQLScalarType, isScalarType, isSpecifiedScalarType } from 'graphql';
import type { FieldsetNode } from '../../fieldset/index.js';
import { andThen, type Awaitable, isObject } from '../../utils.js';
import { GUEST } from '../../policy/index.js';
import { ResponseContext } from '../../serialize/index.js';
import { holdsRecords } from './records.js';
import type { FieldCall } from './schema-state.js';

/** What a scalar has serialized already. Its `serialize` is told nothing of the viewer, so it is called beforehand. */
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
export function filterLeaf(value: unknown, type: GraphQLLeafType, fieldCall: FieldCall): Awaitable<unknown> {
  const { schemaState, call, declared } = fieldCall;
  const engine = schemaState.engineAt(call[3].path);
  const filter = (data: unknown, node?: FieldsetNode): Awaitable<unknown> =>
    andThen(schemaState.of(call), (scope) => scope.filter(data, node));

  if (!isScalarType(type) || isSpecifiedScalarType(type)) {
    // These send no object, but their error prints it.
    return isObject(value) && !canRepresent(type, value) && holdsRecords(value, engine) ? filter(value) : value;
  }

  acceptSerialized(type);
  const isFiltered = isObject(value) && (declared !== undefined || holdsRecords(value, engine));
  return andThen(isFiltered ? filter(value, declared) : value, (visible) => {
    if (visible === null || visible === undefined) return null;
    const sent = type.serialize(visible);
    if (!isObject(sent) || (isFiltered && sent === visible)) return new Serialized(sent);
    const json = holdsRecords(sent, engine)
      ? filter(sent)
      : new ResponseContext(schemaState.engine, { viewer: GUEST }).serialize(sent);
    return andThen(json, (ready) => new Serialized(ready));
  });
}
