// The channels of gateways and microservices. Both take the selection from the message's payload.
import type { ExecutionContext } from '@nestjs/common';
import { NO_SELECTION, parseSelection, type Selection } from '../../selection/index.js';
import type { Engine } from '../../serialize/index.js';
import { andThen, type Awaitable, type Dictionary, isObject, isPlainObject } from '../../utils.js';
import type { Route } from '../boot/route.js';
import type { AppLog } from '../log.js';
import { mapBrokerReply } from './broker-records.js';
import { type Channel, HIDDEN, type ReplyCallbacks } from './channel.js';
import { isRaw, isStream, mapStream } from './streams.js';
import { mapWsReply } from './ws-response.js';

function selectionInPayload(payload: unknown, { declared, param }: Route, { limits, selections }: Engine): Selection {
  if (!declared || param === undefined || !isObject(payload) || !Object.hasOwn(payload, param)) return NO_SELECTION;
  const fields = payload[param] ?? '';
  if (typeof fields === 'string') return selections.parse(fields);
  return isPlainObject(fields) ? parseSelection('', limits, Object.entries(fields)) : parseSelection(fields, limits);
}

/** A message is sent whole, as JSON, so a page of results that can also be iterated is data. */
function isOnlyStream(stream: object): boolean {
  const reply = stream as Dictionary;
  return (
    Object.keys(reply).length === 0 || ['next', 'pipe', 'getReader'].some((key) => typeof reply[key] === 'function')
  );
}

function mapMessage(reply: unknown, { write, writeError }: ReplyCallbacks): Awaitable<unknown> {
  if (isRaw(reply)) return reply;
  if (isStream(reply) && isOnlyStream(reply)) return mapStream(reply, write, writeError);
  return andThen(write(reply), (data) => (data === HIDDEN ? null : data));
}

/**
 * An event handler's result is mostly sent to nobody, and may be anything, such as an HTTP client's circular response.
 * So a failure to write it must not fail the event.
 */
async function mapResultOfEvent(map: () => Awaitable<unknown>, route: Route, log: AppLog): Promise<unknown> {
  try {
    return await map();
  } catch (error) {
    log.warn(
      `What the event handler ${route.name} returned could not be serialized, so a client that calls it with send() ` +
        `gets no value. Return nothing from it, or mend this: ${String(error)}`,
      `result of ${route.name}`,
    );
    return undefined;
  }
}

/** A microservice has no user of its own: anything in a message is the sender's word. */
export function rpcChannel(context: ExecutionContext, route: Route, log: AppLog): Channel {
  const selects = !route.takesEvents || route.takesFields;
  return {
    user: undefined,
    strict: false,
    selection: (engine) =>
      selects ? selectionInPayload(context.switchToRpc().getData(), route, engine) : NO_SELECTION,
    mapReply(reply, callbacks) {
      const map = (): Awaitable<unknown> =>
        mapBrokerReply(reply, context.getArgByIndex(1), callbacks, (data) => mapMessage(data, callbacks));
      return route.takesEvents ? mapResultOfEvent(map, route, log) : map();
    },
  };
}

/**
 * Looks where guards and handshakes put the user. It never reads `handshake.auth` or `handshake.query`, which the
 * client writes.
 */
function userOfSocket(client: Dictionary): unknown {
  return [client, client.data, client.handshake, client.request]
    .map((holder) => (isObject(holder) ? holder.user : undefined))
    .find(Boolean);
}

export function wsChannel(context: ExecutionContext, route: Route): Channel {
  const socket = context.switchToWs();
  return {
    get user() {
      return userOfSocket(socket.getClient<Dictionary>());
    },
    strict: false,
    selection: (engine) => selectionInPayload(socket.getData(), route, engine),
    mapReply: (reply, callbacks) => mapWsReply(reply, route, callbacks, (value) => mapMessage(value, callbacks)),
  };
}
