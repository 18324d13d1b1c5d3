import type { ExecutionContext } from '@nestjs/common';
import { andThen, type Awaitable, type Dictionary, isObject, isPlainObject } from '../../language.js';
import { NO_SELECTION, parseSelection, type Selection } from '../../selection/index.js';
import type { Engine } from '../../serialize/index.js';
import type { Route } from '../route.js';
import { type Channel, HIDDEN, type Treatment } from './channel.js';
import { isRaw, isStream, mapStream } from './streams.js';

function selectionInPayload(payload: unknown, { declared, param }: Route, { limits, selections }: Engine): Selection {
  if (!declared || param === undefined || !isObject(payload) || !Object.hasOwn(payload, param)) return NO_SELECTION;
  const fields = payload[param] ?? '';
  if (typeof fields === 'string') return selections.parse(fields);
  return isPlainObject(fields) ? parseSelection('', limits, Object.entries(fields)) : parseSelection(fields, limits);
}

function mapMessage(reply: unknown, { write, writeError }: Treatment): Awaitable<unknown> {
  if (isRaw(reply)) return reply;
  if (isStream(reply)) return mapStream(reply, write, writeError);
  return andThen(write(reply), (data) => (data === HIDDEN ? null : data));
}

/** Mostly nobody gets it, and it may be anything, such as an HTTP client's circular response. That must not fail the event. */
async function mapResultOfEvent(reply: unknown, treatment: Treatment): Promise<unknown> {
  try {
    return await mapMessage(reply, treatment);
  } catch {
    return undefined;
  }
}

/** The payload where it is an object, or else the socket or the transport's context. */
export function messageAnchor(context: ExecutionContext): object | undefined {
  const [first, second] = context.getArgs<unknown[]>();
  return (context.getType() === 'ws' ? [second, first] : [first, second]).find(isObject);
}

/** A microservice has no user of its own: anything in a message is the sender's word. */
export function rpcChannel(context: ExecutionContext, route: Route): Channel {
  const selects = !route.takesEvents || route.takesFields;
  return {
    user: undefined,
    strict: false,
    selection: (engine) =>
      selects ? selectionInPayload(context.switchToRpc().getData(), route, engine) : NO_SELECTION,
    mapReply: route.takesEvents ? mapResultOfEvent : mapMessage,
  };
}

/** Where guards and handshakes put it. Never `handshake.auth` or `handshake.query`, which the client writes. */
function userOfSocket(client: Dictionary): unknown {
  return [client, client.data, client.handshake, client.request]
    .map((holder) => (isObject(holder) ? holder.user : undefined))
    .find(Boolean);
}

/** An `id` says nothing: it is how a client matches a reply to its message. */
function hasFieldOf(sources: readonly string[], value: unknown): boolean {
  return (
    isObject(value) && sources.some((source) => source !== 'id' && source in value && !(source in Object.prototype))
  );
}

/** Whether the policy's records are in a reply's `data`. If not, the reply may be a record, and its other keys columns. */
function holdsRecords(data: unknown, { policy, at }: Route, sources: () => string[]): boolean {
  // An envelope that lacks its path is refused anyway.
  if (!policy || at.every((path) => path.length > 0)) return true;
  return Array.isArray(data) && data.length === 0 ? true : hasFieldOf(sources(), Array.isArray(data) ? data[0] : data);
}

/** Nest knows one by its `event` alone, but a record can have such a column too, and then must not pass as one. */
function isWsResponse(reply: unknown, sources: () => string[]): reply is Dictionary {
  if (!isObject(reply) || typeof reply.event !== 'string') return false;
  const { event, data, ...extras } = reply;
  if (Object.keys(extras).length === 0) return isPlainObject(reply) || 'data' in reply;
  if (!isPlainObject(reply) || !isObject(data)) return false;
  return !hasFieldOf(sources(), reply);
}

export function wsChannel(context: ExecutionContext, route: Route): Channel {
  const socket = context.switchToWs();
  return {
    get user() {
      return userOfSocket(socket.getClient<Dictionary>());
    },
    strict: false,
    selection: (engine) => selectionInPayload(socket.getData(), route, engine),
    mapReply(reply, treatment) {
      // With no policy, `type` or selection to apply to the data, a WsResponse is like any other object.
      const { selecting } = treatment;
      if (!selecting) return mapMessage(reply, treatment);
      const sources = (): string[] => selecting.sources();
      if (!isWsResponse(reply, sources)) return mapMessage(reply, treatment);
      const { event, data, ...others } = reply;
      const isEnvelope = Object.keys(others).length === 0 || holdsRecords(data, route, sources);
      const extras = isEnvelope ? others : { ...('id' in others && { id: others.id }) };
      return andThen(selecting.writeExtras(extras), (rest) =>
        andThen(mapMessage(data, treatment), (written) => ({ event, data: written, ...(rest as Dictionary) })),
      );
    },
  };
}
