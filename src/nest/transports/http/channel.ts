import { type ExecutionContext, NotFoundException } from '@nestjs/common';
import type { Observable } from 'rxjs';
import type { PageRequest } from '../../../fieldset/index.js';
import { NO_SELECTION, type Selection } from '../../../selection/index.js';
import type { Engine, ResponseContext } from '../../../serialize/index.js';
import { andThen, type Awaitable, type Dictionary, isObject, isPlainObject } from '../../../utils.js';
import { PAGE_PARAMS } from '../../api/page-options.js';
import type { Route } from '../../boot/route.js';
import { type Channel, HIDDEN, type ReplyCallbacks, type Write } from '../channel.js';
import { isHttpStream, isRaw, mapStream } from '../streams.js';
import { appendVary, type HttpResponse, keepPrivate, prefersStrict, reportIgnored } from './headers.js';
import { EncodedReply, sendEncoded, takesEncoded } from './encoded.js';
import { pageInUrl } from './page-query.js';
import { removeFromQuery, selectionInUrl } from './query.js';
import { mapEvent } from './sse.js';

export interface HttpRequest {
  method: string;
  url: string;
  originalUrl?: string;
  hostname?: string;
  headers: Dictionary;
  query?: unknown;
  user?: unknown;
  /** On Fastify, this is the request that middleware sees. */
  raw?: { user?: unknown };
}

export function userOfRequest(request: Partial<HttpRequest> | undefined): unknown {
  return request?.user ?? request?.raw?.user;
}

export class HttpChannel implements Channel {
  readonly strict: boolean;
  private readonly request: HttpRequest;
  private readonly response: HttpResponse;
  /** The handler's reply is a stream, or the route has no step that could have told. */
  private mayStream: boolean;
  /** The reply is a stream of records, and not of bytes. */
  private writesItems = false;

  constructor(
    context: ExecutionContext,
    private readonly route: Route,
  ) {
    this.request = context.getArgByIndex<HttpRequest>(0);
    this.response = context.getArgByIndex<HttpResponse>(1);
    this.mayStream = route.steps.length === 0;
    this.strict = prefersStrict(this.request.headers.prefer);
  }

  get user(): unknown {
    return userOfRequest(this.request);
  }

  selection(engine: Engine): Selection {
    const { param } = this.route;
    if (param === undefined) return NO_SELECTION;
    const selection = selectionInUrl(this.request.url, param, engine);
    if (selection !== NO_SELECTION) removeFromQuery(this.request, [param]);
    return selection;
  }

  page({ node }: ResponseContext): PageRequest | undefined {
    if (!this.route.page) return undefined;
    const page = pageInUrl(this.request.url, this.route.page, node);
    removeFromQuery(this.request, PAGE_PARAMS);
    return page;
  }

  reportUnknown({ unknown }: ResponseContext): void {
    if (unknown.length > 0) reportIgnored(this.response, unknown);
  }

  setCacheHeaders(personal: boolean): void {
    const { vary, sse } = this.route;
    // A stream's headers leave before its later items are known.
    const isPrivate = personal || sse || this.writesItems;
    appendVary(this.response, isPrivate ? vary.personal : vary.shared);
    if (isPrivate) keepPrivate(this.response);
  }

  mapReply(reply: unknown, callbacks: ReplyCallbacks): Awaitable<unknown> {
    const { write, encode, writeError, afterOthers } = callbacks;
    if (this.route.sse) return mapEvent(reply, callbacks, (data) => writeJson(data, write));
    if (isHttpStream(reply)) {
      this.mayStream = true;
      if (isRaw(reply)) return reply;
      this.writesItems = true;
      return mapStream(reply, (item) => writeJson(item, write), writeError);
    }
    if ((reply === null || reply === undefined) && callbacks.selects()) this.warnIfUnlikeHidden(callbacks.response);
    if (isRaw(reply)) return reply;
    if (encode && isObject(reply) && !(reply instanceof Error) && takesEncoded(this.response)) {
      return andThen(encode(reply), (body) => toEncodedReply(reply, unlessHidden(body) as string | Buffer));
    }
    const key = this.mayStream && afterOthers ? wrappedStreamKey(reply) : undefined;
    if (key === undefined) return andThen(write(reply), (data) => keepJson(reply, unlessHidden(data)));

    // Nest sends the stream itself where an interceptor has wrapped it, as in `{ data: stream }`. If there are several
    // it takes the first, so this one goes first.
    const { [key]: stream, ...rest } = reply as Dictionary;
    const items = this.mapReply(stream, callbacks);
    return andThen(write(rest), (written) => ({ [key]: items, ...(written as Dictionary) }));
  }

  sendEncoded(replies: Observable<unknown>): Observable<unknown> {
    return sendEncoded(replies, this.response);
  }

  /** An empty 200 for a missing record, beside the 404 for a hidden one, tells a client which records exist. */
  private warnIfUnlikeHidden(response: ResponseContext): void {
    const { route } = this;
    // A write may well return nothing, and a handler that has the response may have set the status itself.
    if (this.request.method !== 'GET' || route.setsHeaders || !route.policy) return;
    if (response.node.plans.every(({ allow }) => allow === true)) return;
    response.warn(
      `${route.name} returned no record, which is a 200, but a hidden record is a 404, so clients can tell the two ` +
        'apart. Use findOneOrFail(), or throw a NotFoundException with no message.',
    );
  }
}

function toEncodedReply(reply: object, body: string | Buffer): unknown {
  // Nest sends no body for null and undefined, so it must get those as values.
  if (body === '') return undefined;
  return body === 'null' ? keepJson(reply, null) : new EncodedReply(body);
}

function wrappedStreamKey(reply: unknown): string | undefined {
  return isPlainObject(reply) ? Object.keys(reply).find((key) => isHttpStream(reply[key])) : undefined;
}

function unlessHidden(data: unknown): unknown {
  if (data === HIDDEN) throw new NotFoundException();
  return data;
}

/** Nest sends an object as JSON, but a scalar as text or HTML. So what was an object stays one. */
function keepJson(value: unknown, data: unknown): unknown {
  if (isObject(data) || !isObject(value) || data === undefined) return data;
  return data !== null || 'toJSON' in value ? { toJSON: () => data } : data;
}

function writeJson(value: unknown, write: Write): Awaitable<unknown> {
  return andThen(write(value), (data) => keepJson(value, data));
}
