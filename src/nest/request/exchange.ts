// One request, from the first of our steps to the last. It asks the transport's `Channel` for the user and the
// selection before the handler runs, and passes each reply from the channel to the `ReplyWriter` afterwards.
import { setImmediate } from 'node:timers/promises';
import type { ExecutionContext } from '@nestjs/common';
import type { Observable } from 'rxjs';
import { PolicyError } from '../../errors.js';
import type { PageRequest } from '../../fieldset/index.js';
import { GUEST, primaryRole, type Viewer } from '../../policy/index.js';
import { NO_SELECTION, type Selection } from '../../selection/index.js';
import { type Findings, ResponseContext } from '../../serialize/index.js';
import { andThen, type Awaitable, isThenable } from '../../utils.js';
import type { Route } from '../boot/route.js';
import type { Runtime } from '../boot/runtime.js';
import type { FilterStep, WatchStep } from '../chain/steps.js';
import { type Channel, type ReplyCallbacks } from '../transports/channel.js';
import { HttpChannel } from '../transports/http/channel.js';
import { rpcChannel, wsChannel } from '../transports/messages.js';
import { isStream } from '../transports/streams.js';
import { bodyOf, toRefusal, withFilteredBody } from './exceptions.js';
import { mapInOrder } from './map-in-order.js';
import { offerFieldset } from './offered-fieldset.js';
import { ReplyWriter } from './reply-writer.js';
import { warnOfLateUser } from './viewer.js';

function openChannel(context: ExecutionContext, route: Route, { log }: Runtime): Channel {
  const transport = context.getType();
  if (transport === 'http') return new HttpChannel(context, route);
  // Any type of context that isn't named here is taken for a microservice's.
  return transport === 'ws' ? wsChannel(context, route) : rpcChannel(context, route, log);
}

/** Reads the viewer, the selection and the page. A mistake in them is refused here, before the handler runs. */
export function openExchange(context: ExecutionContext, route: Route, runtime: Runtime): Awaitable<Exchange> {
  const channel = openChannel(context, route, runtime);
  const { user } = channel;
  const open = (viewer: Viewer): Exchange => new Exchange(context, runtime, route, channel, user, viewer);

  async function refuse(error: unknown): Promise<never> {
    // Shared caches must not keep the refusal. Which names are unknown depends on the viewer, and so may an exception
    // from the app's `viewer` or `fromUser`.
    channel.setCacheHeaders?.(true);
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

/** One request, shared by all our steps on its route. */
export class Exchange {
  readonly selection: Selection;
  readonly page: PageRequest | undefined;
  readonly findings: Findings = { personal: false, ranFunctionRule: false };
  /** The role that serializer services get. */
  readonly role: unknown;
  private readonly writer: ReplyWriter;
  private selecting: FilterStep | undefined;
  /** The reply came from the cache, so the handler didn't run. */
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
    const takesSelection = !route.untouched || route.takesFields;
    const { replies, extras } = runtime.enginesFor(route);
    const engine = route.selecting?.converts === false ? extras : replies;
    this.selection = takesSelection ? channel.selection(engine) : NO_SELECTION;

    this.writer = new ReplyWriter(runtime, route, this, engine, channel.strict || undefined);
    this.page = channel.page?.(this.writer.response);
    if (route.replyAs) this.findings.personal = true;
    if (route.takesFields) {
      const { fields } = this.writer.response;
      this.findings.route = {
        fields,
        page: this.page,
        listed: route.page,
        repliesAsOther: !!route.replyAs,
        wasPageRead: false,
      };
      offerFieldset(context, fields);
    }
    if (!takesSelection) return;
    channel.setCacheHeaders?.(this.findings.personal);
    channel.reportUnknown?.(this.writer.response);
    if (!route.declared && this.selection !== NO_SELECTION && (channel.strict || engine.rejectsUnknown)) {
      this.warnOfUncheckedNames();
    }
  }

  /** Someone signed in after the viewer was read. */
  get missedUser(): boolean {
    return !this.user && Boolean(this.channel.user);
  }

  /**
   * For one of our interceptors that the app's own code calls. On an undeclared route, the selection applies at that
   * step.
   */
  selectAt(step: FilterStep): this {
    if (!this.route.declared) this.selecting = step;
    return this;
  }

  /** Runs a filter step on the replies from inside it. */
  filter(step: FilterStep, replies: Observable<unknown>): Observable<unknown> {
    const { writer, route } = this;
    // An interceptor further in may yet take the selection, so this is asked when a reply comes.
    const selects = (): boolean => step === this.selecting;
    const callbacks: ReplyCallbacks = {
      response: writer.response,
      selects,
      write: (value) => andThen(value, (settled) => writer.write(step, selects(), settled, 'data')),
      writeMessageKeys: (value) => writer.write(step, selects(), value, 'messageKeys'),
      encode:
        route.encodes && step === route.selecting ? (value) => writer.write(step, selects(), value, 'json') : undefined,
      writeError: (error) => (step.outermost ? this.writeError(error) : this.noteError(error)),
      afterOthers: step.afterOthers,
    };
    const mapReply = (reply: unknown): Awaitable<unknown> => {
      if (this.page && selects() && typeof reply !== 'function') this.warnIfPageIgnored();
      if (route.untouched) return reply;
      // An interceptor further out may call a function that the handler returned, and send its result.
      if (typeof reply === 'function' && route.policy && selects()) {
        return new Proxy(reply, { apply: (...call) => andThen<unknown, unknown>(Reflect.apply(...call), mapReply) });
      }
      return andThen(this.channel.mapReply(reply, callbacks), this.finish);
    };
    const written = mapInOrder(replies, mapReply, callbacks.writeError);
    return callbacks.encode && this.channel.sendEncoded ? this.channel.sendEncoded(written) : written;
  }

  /** Runs a watch step, which passes each reply on as it is. */
  watch(step: WatchStep, replies: Observable<unknown>): Observable<unknown> {
    const write = (value: unknown): Awaitable<unknown> => this.writer.note(step, value);
    const writeError = (error: unknown): unknown => this.noteError(error);
    const { response } = this.writer;
    const callbacks: ReplyCallbacks = {
      response,
      selects: () => false,
      write,
      writeMessageKeys: write,
      writeError,
      afterOthers: false,
    };
    const mapReply = (reply: unknown): Awaitable<unknown> =>
      isStream(reply) ? this.channel.mapReply(reply, callbacks) : write(reply);
    return mapInOrder(replies, mapReply, writeError);
  }

  /** Takes a reply from the cache, which was written for an earlier request. */
  reuse(reply: unknown, personal: boolean): unknown {
    this.isReused = true;
    this.findings.personal ||= personal;
    return this.finish(this.writer.markWritten(reply));
  }

  /** A name must be refused before the handler runs, and only `@Serialize` says by then which names there are. */
  private warnOfUncheckedNames(): void {
    this.runtime.log.warn(
      `${this.route.name} can't refuse unknown names under strict handling, because it doesn't say what it returns. ` +
        'Give it @Serialize(policy), or @Serialize() to keep it as it is.',
    );
  }

  private warnIfPageIgnored(): void {
    if (this.isReused || this.findings.route?.wasPageRead) return;
    this.runtime.log.warn(
      `${this.route.name} has the option \`page\`, but answered without calling findPage(), so its filters, sort and ` +
        'limit had no effect. Give @Fields() to findPage() from nestjs-fieldsets/orm, or remove the option.',
    );
  }

  /** An interceptor further out may copy the error's body into a reply or into another error. */
  private noteError(error: unknown): unknown {
    this.writer.noteErrorBody(bodyOf(error));
    return error;
  }

  private writeError(error: unknown): Awaitable<unknown> {
    const refusal = toRefusal(error, this.context.getType());
    const filter = (body: unknown): Awaitable<unknown> => this.writer.writeErrorBody(body);
    // Nest drops the events that it hasn't written yet when an error follows, so it gets a turn to write them first.
    const filtered = andThen(this.route.sse ? setImmediate() : undefined, () =>
      refusal === error ? withFilteredBody(error, filter) : refusal,
    );
    // The headers are set before the filtering too, in case that fails.
    this.channel.setCacheHeaders?.(this.findings.personal);
    return andThen(filtered, (ready) => {
      this.channel.setCacheHeaders?.(this.findings.personal);
      return ready;
    });
  }

  /** Checks a reply that is about to leave a step, and sets its cache headers. */
  private readonly finish = (reply: unknown): unknown => {
    const { route, findings } = this;
    // The audit can't see a getter that reads the viewer, or an instance that brings its own rules.
    if (findings.personal && route.sharedCache) {
      throw new PolicyError(
        `${route.name} depends on the viewer, but CacheInterceptor would serve it to everyone. Use FieldsetsCacheInterceptor.`,
      );
    }
    if (this.viewer === GUEST && this.missedUser && !route.replyAs) warnOfLateUser(route.name, this.runtime.log);
    this.channel.setCacheHeaders?.(findings.personal);
    return reply;
  };
}
