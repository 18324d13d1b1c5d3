import { setImmediate } from 'node:timers/promises';
import type { ExecutionContext } from '@nestjs/common';
import type { Observable } from 'rxjs';
import { PolicyError } from '../../errors.js';
import { andThen, type Awaitable, isThenable } from '../../utils.js';
import type { PageRequest } from '../../fieldset/index.js';
import { GUEST, primaryRole, type Viewer } from '../../policy/index.js';
import { NO_SELECTION, type Selection } from '../../selection/index.js';
import { type Findings, ResponseContext } from '../../serialize/index.js';
import type { FilterLink, WatchLink } from '../chain/links.js';
import { bodyOf, toRefusal, withFilteredBody } from './exceptions.js';
import { offerFieldset } from '../api/fields.js';
import { mapInOrder } from './map-in-order.js';
import { ReplyWriter } from './reply-writer.js';
import type { Route } from '../boot/route.js';
import type { Runtime } from '../boot/runtime.js';
import { type Channel, type ReplyHandlers } from '../transports/channel.js';
import { HttpChannel } from '../transports/http.js';
import { rpcChannel, wsChannel } from '../transports/messages.js';
import { isStream } from '../transports/streams.js';
import { warnOfLateUser } from './viewer.js';

function openChannel(context: ExecutionContext, route: Route, { log }: Runtime): Channel {
  const transport = context.getType();
  if (transport === 'http') return new HttpChannel(context, route);
  return transport === 'ws' ? wsChannel(context, route) : rpcChannel(context, route, log);
}

/** Everything that can refuse a request happens here, before its handler runs. */
export function openExchange(context: ExecutionContext, route: Route, runtime: Runtime): Awaitable<Exchange> {
  const channel = openChannel(context, route, runtime);
  const { user } = channel;
  const open = (viewer: Viewer): Exchange => new Exchange(context, runtime, route, channel, user, viewer);

  async function refuse(error: unknown): Promise<never> {
    // Which names are unknown depends on the viewer, and so may an exception of the app's own.
    channel.label?.(true);
    const asGuest = (body: unknown): unknown =>
      new ResponseContext(runtime.engines.extras, { viewer: GUEST }).serialize(body);
    throw toRefusal(await withFilteredBody(error, asGuest), context.getType());
  }

  try {
    const viewer = runtime.viewerOf(context, user);
    return isThenable(viewer) ? Promise.resolve(viewer).then(open).catch(refuse) : open(viewer);
  } catch (error) {
    return refuse(error);
  }
}

/** One request, shared by all our links on its route. It joins the transport's channel to the writer. */
export class Exchange {
  readonly selection: Selection;
  readonly page: PageRequest | undefined;
  readonly findings: Findings = { personal: false, ranFunctionRule: false };
  /** What serializer services get. */
  readonly role: unknown;
  private readonly writer: ReplyWriter;
  private selecting: FilterLink | undefined;
  private isReused = false;

  constructor(
    private readonly context: ExecutionContext,
    readonly runtime: Runtime,
    readonly route: Route,
    private readonly channel: Channel,
    /** The user as it was when the viewer was read. */
    readonly user: unknown,
    readonly viewer: Viewer,
  ) {
    this.selecting = route.selecting;
    this.role = primaryRole(viewer, user ?? viewer.user);
    const selects = !route.untouched || route.takesFields;
    const { replies, extras } = runtime.enginesFor(route);
    const engine = route.selecting?.converts === false ? extras : replies;
    this.selection = selects ? channel.selection(engine) : NO_SELECTION;

    this.writer = new ReplyWriter(runtime, route, this, engine, channel.strict || undefined);
    this.page = channel.page?.(this.writer.response);
    if (route.replyAs) this.findings.personal = true;
    if (route.takesFields) {
      const { fields } = this.writer.response;
      this.findings.route = { fields, page: this.page, repliesAsOther: !!route.replyAs, wasPageRead: false };
      offerFieldset(context, fields);
    }
    if (!selects) return;
    channel.label?.(this.findings.personal);
    channel.reportUnknown?.(this.writer.response);
  }

  /** Someone signed in after the viewer was read. */
  get missedUser(): boolean {
    return !this.user && Boolean(this.channel.user);
  }

  /** The app's own code has called one of our interceptors. On an undeclared route, the selection applies there. */
  selectAt(link: FilterLink): this {
    if (!this.route.declared) this.selecting = link;
    return this;
  }

  filter(link: FilterLink, replies: Observable<unknown>): Observable<unknown> {
    const { writer, route } = this;
    // An interceptor further in may yet take the selection, so this is asked when a reply comes.
    const selects = (): boolean => link === this.selecting;
    const handlers: ReplyHandlers = {
      response: writer.response,
      selects,
      write: (value) => andThen(value, (settled) => writer.write(link, selects(), settled, 'data')),
      writeEnvelope: (value) => writer.write(link, selects(), value, 'envelope'),
      encode:
        route.encodes && link === route.selecting ? (value) => writer.write(link, selects(), value, 'text') : undefined,
      writeError: (error) => (link.outermost ? this.writeError(error) : this.noteError(error)),
      afterOthers: link.afterOthers,
    };
    const mapReply = (reply: unknown): Awaitable<unknown> => {
      if (this.page && selects() && typeof reply !== 'function') this.warnIfPageIgnored();
      if (route.untouched) return reply;
      // An interceptor further out may call a function that the handler returned, and send its result.
      if (typeof reply === 'function' && route.policy && selects()) {
        return new Proxy(reply, { apply: (...call) => andThen<unknown, unknown>(Reflect.apply(...call), mapReply) });
      }
      return andThen(this.channel.mapReply(reply, handlers), this.finish);
    };
    const written = mapInOrder(replies, mapReply, handlers.writeError);
    return handlers.encode && this.channel.sendEncoded ? this.channel.sendEncoded(written) : written;
  }

  watch(link: WatchLink, replies: Observable<unknown>): Observable<unknown> {
    const write = (value: unknown): Awaitable<unknown> => this.writer.note(link, value);
    const writeError = (error: unknown): unknown => this.noteError(error);
    const { response } = this.writer;
    const handlers: ReplyHandlers = {
      response,
      selects: () => false,
      write,
      writeEnvelope: write,
      writeError,
      afterOthers: false,
    };
    const mapReply = (reply: unknown): Awaitable<unknown> =>
      isStream(reply) ? this.channel.mapReply(reply, handlers) : write(reply);
    return mapInOrder(replies, mapReply, writeError);
  }

  /** Takes a reply that was written for an earlier request, in place of the handler's. */
  reuse(reply: unknown, personal: boolean): unknown {
    this.isReused = true;
    this.findings.personal ||= personal;
    return this.finish(this.writer.markWritten(reply));
  }

  private warnIfPageIgnored(): void {
    if (this.isReused || this.findings.route?.wasPageRead) return;
    this.runtime.log.warn(
      `${this.route.name} has the option \`page\`, but answered without calling findPage(), so its filters, sort and ` +
        'limit had no effect. Give @Fields() to findPage() from nestjs-fieldsets/orm, or remove the option.',
    );
  }

  private noteError(error: unknown): unknown {
    this.writer.noteErrorBody(bodyOf(error));
    return error;
  }

  private writeError(error: unknown): Awaitable<unknown> {
    const refusal = toRefusal(error, this.context.getType());
    const filter = (body: unknown): Awaitable<unknown> => this.writer.writeErrorBody(body);
    // Nest drops the events that it hasn't written yet when an error follows, and a slow event bunches those behind it.
    const filtered = andThen(this.route.sse ? setImmediate() : undefined, () =>
      refusal === error ? withFilteredBody(error, filter) : refusal,
    );
    this.channel.label?.(this.findings.personal);
    return andThen(filtered, (ready) => {
      this.channel.label?.(this.findings.personal);
      return ready;
    });
  }

  private readonly finish = (reply: unknown): unknown => {
    const { route, findings } = this;
    // The audit can't see a getter that reads the viewer, or an instance that brings its own rules.
    if (findings.personal && route.sharedCache) {
      throw new PolicyError(
        `${route.name} depends on the viewer, but CacheInterceptor would serve it to everyone. Use FieldsetsCacheInterceptor.`,
      );
    }
    if (this.viewer === GUEST && this.missedUser && !route.replyAs) warnOfLateUser(route.name, this.runtime.log);
    this.channel.label?.(findings.personal);
    return reply;
  };
}
