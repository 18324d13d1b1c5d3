import type { ExecutionContext } from '@nestjs/common';
import { andThen, type Awaitable, type Dictionary, isObject, isPlainObject } from '../../language.js';
import { type Limits, NO_SELECTION, parseSelection, type Selection } from '../../selection/index.js';
import type { Route } from '../route.js';
import { isRaw, isStream, mapStream, type Write } from './streams.js';
import type { Channel } from './channel.js';

function selectionInPayload(payload: unknown, { declared, param }: Route, limits: Required<Limits>): Selection {
  if (!declared || param === undefined || !isObject(payload) || !Object.hasOwn(payload, param)) return NO_SELECTION;
  const fields = payload[param] ?? '';
  return isPlainObject(fields) ? parseSelection('', limits, Object.entries(fields)) : parseSelection(fields, limits);
}

function mapMessage(reply: unknown, write: Write): Awaitable<unknown> {
  if (isRaw(reply)) return reply;
  return isStream(reply) ? mapStream(reply, write) : write(reply);
}

/** The payload where it is an object, or else the socket or the transport's context. */
export function messageAnchor(context: ExecutionContext): object | undefined {
  const [first, second] = context.getArgs<unknown[]>();
  return (context.getType() === 'ws' ? [second, first] : [first, second]).find(isObject);
}

/** A microservice has no user of its own: anything in a message is the sender's word. */
export function rpcChannel(context: ExecutionContext, route: Route): Channel {
  return {
    user: undefined,
    strict: false,
    selection: (limits) => selectionInPayload(context.switchToRpc().getData(), route, limits),
    mapReply: mapMessage,
  };
}

/** Where guards and handshakes put it. Never `handshake.auth` or `handshake.query`, which the client writes. */
function userOfSocket(client: Dictionary): unknown {
  return [client, client.data, client.handshake, client.request]
    .map((holder) => (isObject(holder) ? holder.user : undefined))
    .find(Boolean);
}

/** A record that merely has a column named `event` is not one. */
function isWsResponse(reply: unknown): reply is { event: string; data?: unknown } {
  return isObject(reply) && typeof reply.event === 'string' && 'data' in reply && Object.keys(reply).length === 2;
}

export function wsChannel(context: ExecutionContext, route: Route): Channel {
  const socket = context.switchToWs();
  return {
    user: userOfSocket(socket.getClient<Dictionary>()),
    strict: false,
    selection: (limits) => selectionInPayload(socket.getData(), route, limits),
    mapReply(reply, write) {
      if (!isWsResponse(reply)) return mapMessage(reply, write);
      return andThen(mapMessage(reply.data, write), (data) => ({ event: reply.event, data }));
    },
  };
}
