import { setImmediate } from 'node:timers/promises';
import type { ExecutionContext } from '@nestjs/common';
import type { Observable } from 'rxjs';
import { PolicyError } from '../errors.js';
import { andThen, type Awaitable, isObject } from '../language.js';
import { primaryRole, type Viewer } from '../policy/index.js';
import { NO_SELECTION, type Selection } from '../selection/index.js';
import { Job } from '../serialize/index.js';
import type { Binding } from './chain.js';
import { toRefusal, withFilteredBody } from './exceptions.js';
import { offerFieldset } from './fields.js';
import { mapInOrder } from './ordered.js';
import type { Route } from './route.js';
import type { Runtime } from './runtime.js';
import type { Channel } from './transports/channel.js';
import { HttpChannel } from './transports/http.js';
import { rpcChannel, wsChannel } from './transports/messages.js';

function openChannel(context: ExecutionContext, route: Route, runtime: Runtime): Channel {
  const transport = context.getType();
  if (transport === 'http') return new HttpChannel(context, route, runtime.vary);
  return transport === 'ws' ? wsChannel(context, route) : rpcChannel(context, route);
}

function markAll(value: unknown, marks: WeakSet<object>): void {
  if (!isObject(value) || ArrayBuffer.isView(value) || marks.has(value)) return;
  marks.add(value);
  for (const child of Object.values(value)) markAll(child, marks);
}

/** Everything that can refuse a request happens here, before its handler runs. */
export function openExchange(context: ExecutionContext, route: Route, runtime: Runtime): Awaitable<Exchange> {
  const transport = context.getType();
  const channel = openChannel(context, route, runtime);
  return andThen(runtime.viewerOf(context, channel.user), (viewer) => {
    try {
      const exchange = new Exchange(runtime, route, channel, transport, viewer);
      if (route.takesFields) offerFieldset(context, exchange.plan.fields);
      return exchange;
    } catch (error) {
      throw toRefusal(error, transport);
    }
  });
}

/**
 * One request, shared by all our bindings on its route. One of them applies the policy and the
 * selection; those outside it only look for instances that other interceptors have added.
 */
export class Exchange {
  readonly selection: Selection;
  readonly plan: Job;
  private entered = 0;
  private enteredDeclaring = 0;
  /** Which binding applies the plan, counted from the outermost as 1. */
  private applier = 0;
  private extrasPlan: Job | undefined = undefined;
  private written: WeakSet<object> | undefined = undefined;

  constructor(
    readonly runtime: Runtime,
    readonly route: Route,
    private readonly channel: Channel,
    private readonly transport: string,
    readonly viewer: Viewer,
  ) {
    const engine = runtime.enginesFor(route).replies;
    const selects = !route.untouched || route.takesFields;
    const selection = selects ? channel.selection(engine.limits) : NO_SELECTION;
    const role = primaryRole(viewer, channel.user ?? viewer.user);
    this.selection = selection;
    this.plan = new Job(engine, {
      viewer,
      role,
      selection,
      policy: route.policy,
      at: route.at,
      strict: channel.strict,
    });
    if (selects) channel.announce?.(this.plan);
  }

  /** Enters a binding, and gives it the handler's replies as that binding should pass them on. */
  through(binding: Binding, handle: () => Observable<unknown>): Observable<unknown> {
    const { route } = this;
    const depth = ++this.entered;
    if (route.alone && depth > 1) return handle();

    // A declared route's policy is for the handler's own value, so it waits for the last `@Serialize`.
    if (binding === 'declaring') this.enteredDeclaring++;
    if (route.alone || !route.declared || this.enteredDeclaring >= route.declaringBindings) this.applier = depth;

    return mapInOrder(
      handle(),
      (reply) => (route.untouched ? reply : this.channel.mapReply(reply, (value) => this.write(value, depth))),
      (error) => (depth > 1 ? error : andThen(this.afterEvents(), () => this.writeError(error))),
    );
  }

  /** Takes a reply that was written for an earlier request, in place of the handler's. */
  reuse(reply: unknown, personal: boolean): unknown {
    this.applier = 0;
    this.plan.findings.personal ||= personal;
    return this.finish(reply, 2);
  }

  private get extras(): Job {
    const { viewer, role, findings } = this.plan;
    return (this.extrasPlan ??= new Job(this.runtime.enginesFor(this.route).extras, { viewer, role, findings }));
  }

  private write(value: unknown, depth: number): Awaitable<unknown> {
    const result =
      depth === this.applier ? this.plan.serialize(value) : this.extras.serialize(value, { written: this.written });
    return andThen(result, (data) => this.finish(data, depth));
  }

  private finish(data: unknown, depth: number): unknown {
    const { findings } = this.plan;
    const { redacts } = this.plan.engine;
    if (findings.personal) {
      if (this.route.sharedCache) throw this.unsafeToCache();
      this.channel.keepPersonal?.();
    }
    if (redacts && depth > 1) markAll(data, (this.written ??= new WeakSet()));
    return data;
  }

  /** Nest drops the events that it hasn't written yet when an error follows, and a slow event bunches those behind it. */
  private afterEvents(): Awaitable<void> {
    return this.route.sse ? setImmediate() : undefined;
  }

  private writeError(error: unknown): Awaitable<unknown> {
    const refusal = toRefusal(error, this.transport);
    if (refusal !== error) return refusal;
    return andThen(
      withFilteredBody(error, (body) => this.extras.serialize(body)),
      (filtered) => {
        if (this.plan.findings.personal) this.channel.keepPersonal?.();
        return filtered;
      },
    );
  }

  /** The audit can't see a getter that reads the viewer, or an instance that brings its own rules. */
  private unsafeToCache(): PolicyError {
    return new PolicyError(
      `${this.route.name} depends on the viewer, but CacheInterceptor would serve it to everyone. Use FieldsetsCacheInterceptor.`,
    );
  }
}
