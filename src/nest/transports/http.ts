import type { ExecutionContext } from '@nestjs/common';
import { andThen, type Awaitable, type Dictionary, isObject, isPlainObject } from '../../language.js';
import { type Limits, NO_SELECTION, type Selection } from '../../selection/index.js';
import type { Job } from '../../serialize/index.js';
import { appendVary, type HttpResponse, keepPrivate, prefersStrict, reportIgnored } from '../headers.js';
import { removeFromQuery, selectionInUrl } from '../query.js';
import type { Route } from '../route.js';
import { isRaw, isStream, mapStream, type Write } from './streams.js';
import type { Channel } from './channel.js';

export interface HttpRequest {
  method: string;
  url: string;
  originalUrl?: string;
  headers: Dictionary;
  query?: unknown;
  user?: unknown;
  /** On Fastify, this is the request that middleware sees. */
  raw?: { user?: unknown };
}

export function userOfRequest(request: Partial<HttpRequest> | undefined): unknown {
  return request?.user ?? request?.raw?.user;
}

const PREFER = ['Prefer'];

export class HttpChannel implements Channel {
  readonly user: unknown;
  readonly strict: boolean;
  private readonly request: HttpRequest;
  private readonly response: HttpResponse;
  private isPersonal = false;

  constructor(
    context: ExecutionContext,
    private readonly route: Route,
    private readonly vary: readonly string[],
  ) {
    this.request = context.getArgByIndex<HttpRequest>(0);
    this.response = context.getArgByIndex<HttpResponse>(1);
    this.user = userOfRequest(this.request);
    this.strict = prefersStrict(this.request.headers.prefer);
  }

  selection(limits: Required<Limits>): Selection {
    const { param } = this.route;
    if (param === undefined) return NO_SELECTION;
    const selection = selectionInUrl(this.request.url, param, limits);
    if (selection !== NO_SELECTION) removeFromQuery(this.request, param);
    return selection;
  }

  announce(plan: Job): void {
    if (!plan.policy) return;
    this.isPersonal = plan.findings.personal;
    appendVary(this.response, this.isPersonal ? [...this.vary, ...PREFER] : PREFER);
    if (this.isPersonal) keepPrivate(this.response);
    if (plan.unknown.length > 0) reportIgnored(this.response, plan.unknown);
  }

  keepPersonal(): void {
    // A handler that has the response may have replaced what was set before it ran.
    if (this.isPersonal && !this.route.setsHeaders) return;
    this.isPersonal = true;
    appendVary(this.response, this.vary);
    keepPrivate(this.response);
  }

  mapReply(reply: unknown, write: Write): Awaitable<unknown> {
    if (this.route.sse) return mapEvent(reply, write);
    if (isRaw(reply)) return reply;
    if (isStream(reply)) return this.mapItems(reply, write);
    const key = this.route.alone ? undefined : wrappedStreamKey(reply);
    if (key === undefined) return write(reply);

    // Nest sends the stream itself where an interceptor has wrapped it, as in `{ data: stream }`.
    const { [key]: stream, ...rest } = reply as Dictionary;
    const items = this.mapReply(stream, write);
    return andThen(write(rest), (written) => ({ ...(written as Dictionary), [key]: items }));
  }

  private mapItems(stream: AsyncIterable<unknown>, write: Write): unknown {
    // The headers leave with the first item, before the later ones are known.
    if (!this.route.policy) this.keepPersonal();
    return mapStream(stream, write);
  }
}

function wrappedStreamKey(reply: unknown): string | undefined {
  return isPlainObject(reply) ? Object.keys(reply).find((key) => isStream(reply[key])) : undefined;
}

function mapEvent(event: unknown, write: Write): Awaitable<unknown> {
  if (!isObject(event) || !isObject(event.data)) return event;
  const { id, type, retry, comment } = event;
  return andThen(write(event.data), (data) => ({ id, type, retry, comment, data }));
}
