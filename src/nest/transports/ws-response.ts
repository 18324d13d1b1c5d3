import { PolicyError } from '../../errors.js';
import type { ResponseContext } from '../../serialize/index.js';
import { andThen, type Awaitable, type Dictionary, isObject, isPlainObject } from '../../utils.js';
import type { Route } from '../boot/route.js';
import type { ReplyCallbacks, Write } from './channel.js';

// Nest knows a WsResponse by its `event` alone, but a record can have columns named `event` and `data` too. Either
// mistake could leak: a record taken for a WsResponse sends its other columns, and a WsResponse taken for a record may
// send its `data` unfiltered.

/**
 * The properties by which a record can be known. `id` is left out, since clients use one to match replies to messages.
 */
function sourcesOf({ node }: ResponseContext): string[] {
  return node.plans
    .flatMap(({ policy }) => policy.fields.map(({ source }) => source))
    .filter((source) => source !== 'id' && !(source in Object.prototype));
}

function hasAny(sources: readonly string[], value: unknown): boolean {
  return isObject(value) && sources.some((source) => source in value);
}

function itemsOf(data: unknown): unknown[] {
  return Array.isArray(data) ? data : [data];
}

/** A policy sends a scalar in a record's place as it is. */
function isScalar(value: unknown): boolean {
  return !isObject(value) && value !== null && value !== undefined;
}

/** What a reply with an `event` is. With `ambiguous`, its keys beside `event` and `data` may be columns. */
function kindOf(reply: Dictionary, route: Route, response: ResponseContext): 'value' | 'response' | 'ambiguous' {
  const { event, data, ...others } = reply;
  const isBare = Object.keys(others).length === 0;
  // Its class may say how `data` is to be read, with `@Type` for example.
  if (response.kinds.of(reply).policy && !(isBare && route.policy)) return 'value';
  if (!('data' in reply) && !(isBare && isPlainObject(reply))) return 'value';

  // With a path to the records, the reply is not one of them.
  const mayBeRecord = route.policy !== undefined && route.at.some((path) => path.length === 0);
  const sources = mayBeRecord ? sourcesOf(response) : [];
  const items = itemsOf(data);
  if (isBare) return hasAny(sources, reply) && items.some(isScalar) ? 'value' : 'response';

  const holdsRecords = items.some((item) => hasAny(sources, item));
  if (hasAny(sources, reply) || !isPlainObject(reply)) {
    if (!holdsRecords) return 'value';
    throw new PolicyError(
      `The reply of ${route.name} could be a record or a WsResponse that holds one. Return just { event, data }.`,
    );
  }
  if (isScalar(data)) return 'value';
  return !mayBeRecord || holdsRecords || items.length === 0 ? 'response' : 'ambiguous';
}

/**
 * Under `@SerializeOptions({ type })`, the other keys become an instance whose class may add an `event` and a `data`.
 */
function withoutEventAndData(written: unknown): Dictionary {
  const { event, data, ...others } = written as Dictionary;
  return others;
}

/** Writes a gateway's reply. Of a `WsResponse`, `writeValue` gets only the data. */
export function mapWsReply(
  reply: unknown,
  route: Route,
  callbacks: ReplyCallbacks,
  writeValue: Write,
): Awaitable<unknown> {
  // With no policy, `type` or selection to apply to the data, a WsResponse is like any other object.
  const { response, selects, writeMessageKeys } = callbacks;
  if (!selects() || !isObject(reply) || typeof reply.event !== 'string') return writeValue(reply);
  const kind = kindOf(reply, route, response);
  if (kind === 'value') return writeValue(reply);

  const { event, data, ...others } = reply;
  const kept = Object.entries(others).filter(([key]) => kind === 'response' || key === 'id');
  if (kept.length < Object.keys(others).length) {
    response.warn(
      `A reply of ${route.name} lost its keys beside event, data and id, because its data had no field of the policy ` +
        'and so they might be the columns of a record. Put them inside the data, and use `at`.',
    );
  }
  return andThen(kept.length > 0 ? writeMessageKeys(Object.fromEntries(kept)) : {}, (rest) =>
    andThen(writeValue(data), (written) => ({ event, data: written, ...withoutEventAndData(rest) })),
  );
}
