import { setImmediate } from 'node:timers/promises';
import type { ExecutionContext } from '@nestjs/common';
import type { Observable } from 'rxjs';
import { PolicyError } from '../errors.js';
import { andThen, type Awaitable, isObject, isThenable, remember } from '../language.js';
import { checkViewer, GUEST, primaryRole, type Viewer } from '../policy/index.js';
import { NO_SELECTION, type Selection } from '../selection/index.js';
import { type Engine, type Findings, Job } from '../serialize/index.js';
import type { FilterLink, WatchLink } from './chain/links.js';
import { CopyGuard } from './copies.js';
import { bodyOf, toRefusal, withFilteredBody } from './exceptions.js';
import { offerFieldset } from './fields.js';
import { mapInOrder } from './ordered.js';
import type { Route } from './route.js';
import type { Runtime } from './runtime.js';
import { type Channel, HIDDEN, type Treatment } from './transports/channel.js';
import { HttpChannel } from './transports/http.js';
import { rpcChannel, wsChannel } from './transports/messages.js';
import { isStream } from './transports/streams.js';
import { asPossibleOwner, warnOfLateUser } from './viewer.js';

function openChannel(context: ExecutionContext, route: Route): Channel {
  const transport = context.getType();
  if (transport === 'http') return new HttpChannel(context, route);
  return transport === 'ws' ? wsChannel(context, route) : rpcChannel(context, route);
}

function markAll(value: unknown, marks: WeakSet<object>): void {
  if (!isObject(value) || ArrayBuffer.isView(value) || marks.has(value)) return;
  marks.add(value);
  for (const child of Object.values(value)) markAll(child, marks);
}

/** Everything that can refuse a request happens here, before its handler runs. */
export function openExchange(context: ExecutionContext, route: Route, runtime: Runtime): Awaitable<Exchange> {
  const channel = openChannel(context, route);
  const { user } = channel;
  const open = (viewer: Viewer): Exchange => new Exchange(context, runtime, route, channel, user, viewer);

  async function refuse(error: unknown): Promise<never> {
    // Which names are unknown depends on the viewer, and so may an exception of the app's own.
    channel.label?.(true);
    const asGuest = (body: unknown): unknown => new Job(runtime.engines.extras, { viewer: GUEST }).serialize(body);
    throw toRefusal(await withFilteredBody(error, asGuest), context.getType());
  }

  try {
    const viewer = runtime.viewerOf(context, user);
    return isThenable(viewer) ? Promise.resolve(viewer).then(open).catch(refuse) : open(viewer);
  } catch (error) {
    return refuse(error);
  }
}

/** One request, shared by all our links on its route. */
export class Exchange {
  readonly selection: Selection;
  readonly findings: Findings = { personal: false, ranFunctionRule: false };
  /** What serializer services get. */
  readonly role: unknown;
  /** Applies the route's policy and the selection. */
  private readonly job: Job;
  private selecting: FilterLink | undefined;
  private otherJobs: Map<Engine, Job> | undefined = undefined;
  private copies: CopyGuard | undefined = undefined;
  private written: WeakSet<object> | undefined = undefined;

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

    const caller = route.replyAs ? asPossibleOwner(viewer) : viewer;
    this.job = this.selectingJob(engine, caller, this.role, channel.strict || undefined);
    if (route.replyAs) this.findings.personal = true;
    if (route.takesFields) offerFieldset(context, this.job.fields);
    if (!selects) return;
    channel.label?.(this.findings.personal);
    channel.reportUnknown?.(this.job);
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
    const treatment: Treatment = {
      write: (value) => andThen(value, (settled) => this.write(link, settled)),
      encode:
        this.route.encodes && link === this.route.selecting ? (value) => this.write(link, value, true) : undefined,
      writeError: (error) => (link.outermost ? this.writeError(error) : this.noteError(error)),
      selecting: link === this.selecting ? this : undefined,
      afterForeign: link.afterForeign,
    };
    const mapReply = (reply: unknown): Awaitable<unknown> =>
      this.route.untouched ? reply : andThen(this.channel.mapReply(reply, treatment), this.finish);
    const written = mapInOrder(replies, mapReply, treatment.writeError);
    return treatment.encode && this.channel.sendEncoded ? this.channel.sendEncoded(written) : written;
  }

  watch(link: WatchLink, replies: Observable<unknown>): Observable<unknown> {
    const write = (value: unknown): Awaitable<unknown> => this.note(link, value);
    const writeError = (error: unknown): unknown => this.noteError(error);
    const mapReply = (reply: unknown): Awaitable<unknown> =>
      isStream(reply) ? this.channel.mapReply(reply, { write, writeError, afterForeign: false }) : write(reply);
    return mapInOrder(replies, mapReply, writeError);
  }

  /** Takes a reply that was written for an earlier request, in place of the handler's. */
  reuse(reply: unknown, personal: boolean): unknown {
    this.findings.personal ||= personal;
    return this.finish(this.markWritten(reply));
  }

  /** The properties that the route's policy reads, whoever may see them. */
  sources(): string[] {
    return this.job.fieldset.plans.flatMap(({ list }) => list.fields.map(({ source }) => source));
  }

  /** Filters data that is not the route's own: it has no policy and no selection, and its plain parts keep their bytes. */
  writeExtras(value: unknown): Awaitable<unknown> {
    return this.extras.serialize(value);
  }

  private get extras(): Job {
    return this.jobOn(this.runtime.enginesFor(this.route).extras);
  }

  private jobOn(engine: Engine): Job {
    const { viewer, role, findings } = this;
    return remember(
      (this.otherJobs ??= new Map<Engine, Job>()),
      engine,
      () => new Job(engine, { viewer, role, findings }),
    );
  }

  /** The job that reads classes as a swap with those options does, or else as the route does. */
  private jobWith(options: FilterLink['options']): Job {
    return options ? this.jobOn(this.runtime.enginesWith(options).replies) : this.extras;
  }

  private selectingJob(engine: Engine, viewer: Viewer, role: unknown, strict: boolean | undefined): Job {
    const { selection, findings } = this;
    const { policy, at, defaults } = this.route;
    return new Job(engine, { viewer, role, selection, defaults, policy, at, strict, findings });
  }

  private write(link: FilterLink, value: unknown, asText = false): Awaitable<unknown> {
    if (link !== this.selecting) return this.writeWith(this.jobWith(link.options), link, value, asText);
    const { replyAs } = this.route;
    if (!replyAs) return this.writeWith(this.job, link, value, asText);
    // The handler has run, so it is too late to refuse a name.
    return andThen(replyAs(value, this.viewer), (viewer) =>
      this.writeWith(this.selectingJob(this.job.engine, checkViewer(viewer), undefined, false), link, value, asText),
    );
  }

  private writeWith(job: Job, link: FilterLink, value: unknown, asText: boolean): Awaitable<unknown> {
    const options = { written: this.written, ifHidden: HIDDEN };
    if (asText) return job.encode(value, 'text', options);
    const { copies } = this;
    const data = copies ? copies.around(job, link.checks, value, options) : job.serialize(value, options);
    return link.outermost ? data : andThen(data, (ready) => this.markWritten(ready));
  }

  /** A link further out must not redact what a policy has allowed. */
  private markWritten(data: unknown): unknown {
    if (this.job.engine.redacts) markAll(data, (this.written ??= new WeakSet()));
    return data;
  }

  private note(link: WatchLink, value: unknown): Awaitable<unknown> {
    if (link.notes === 'none') return value;
    const copies = (this.copies ??= new CopyGuard(this.route.name, this.runtime.log));
    const job = link.notes === 'policies' ? this.jobOn(this.runtime.policiesOnly) : this.jobWith(link.options);
    return andThen(link.checks.length > 0 ? copies.check(value, link.checks) : undefined, () => {
      copies.note(link, job.secretsIn(value));
      return value;
    });
  }

  private noteError(error: unknown): unknown {
    const secrets = this.runtime.isModule ? this.extras.secretsIn(bodyOf(error)) : undefined;
    if (secrets) (this.copies ??= new CopyGuard(this.route.name, this.runtime.log)).note('errors', secrets);
    return error;
  }

  private writeError(error: unknown): Awaitable<unknown> {
    const refusal = toRefusal(error, this.context.getType());
    const filter = (body: unknown): Awaitable<unknown> =>
      andThen(this.copies?.check(body, 'all'), () => this.writeExtras(body));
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
