import { checkViewer, type Viewer } from '../../policy/index.js';
import type { Selection } from '../../selection/index.js';
import { type Engine, type Findings, ResponseContext } from '../../serialize/index.js';
import { andThen, type Awaitable, isObject, remember } from '../../utils.js';
import type { Route } from '../boot/route.js';
import type { Runtime } from '../boot/runtime.js';
import type { FilterStep, WatchStep } from '../chain/steps.js';
import { HIDDEN } from '../transports/channel.js';
import { CopyWatcher } from './copy-watcher.js';
import { asPossibleOwner } from './viewer.js';

/** Who asks for what. */
interface Asker {
  readonly viewer: Viewer;
  readonly role: unknown;
  readonly selection: Selection;
  readonly findings: Findings;
}

/** What to make of a value: data, or its JSON. `messageKeys` is data too, for the keys of a message beside its payload. */
type Form = 'data' | 'json' | 'messageKeys';

function markAll(value: unknown, marks: WeakSet<object>): void {
  if (!isObject(value) || ArrayBuffer.isView(value) || marks.has(value)) return;
  marks.add(value);
  for (const child of Object.values(value)) markAll(child, marks);
}

/**
 * Serializes the values of one request, each with the `ResponseContext` that its step calls for. It knows no transport.
 */
export class ReplyWriter {
  /** Applies the route's policy and the selection. */
  readonly response: ResponseContext;
  private otherResponses: Map<Engine, ResponseContext> | undefined = undefined;
  private watcher: CopyWatcher | undefined = undefined;
  /** The objects that `markWritten` has marked. */
  private written: WeakSet<object> | undefined = undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly route: Route,
    private readonly asker: Asker,
    engine: Engine,
    strict: boolean | undefined,
  ) {
    const viewer = route.replyAs ? asPossibleOwner(asker.viewer) : asker.viewer;
    this.response = this.selectingResponse(engine, viewer, asker.role, strict);
  }

  /** Where the step `selects`, data gets the route's policy and the selection. A message's own keys never do. */
  write(step: FilterStep, selects: boolean, value: unknown, form: Form): Awaitable<unknown> {
    const writeWith = (response: ResponseContext): Awaitable<unknown> => this.writeWith(response, step, value, form);
    if (!selects) return writeWith(this.responseWith(step.options));
    if (form === 'messageKeys') return writeWith(this.responseOn(this.response.engine));
    const { replyAs } = this.route;
    if (!replyAs) return writeWith(this.response);
    // The handler has run, so it is too late to refuse a name.
    return andThen(replyAs(value, this.asker.viewer), (viewer) =>
      writeWith(this.selectingResponse(this.response.engine, checkViewer(viewer), undefined, false)),
    );
  }

  writeErrorBody(body: unknown): Awaitable<unknown> {
    return andThen(this.watcher?.check(body, 'all'), () => this.extras.serialize(body));
  }

  /** Marks data as filtered, so that a step further out doesn't apply `redact` to what a policy has allowed. */
  markWritten(data: unknown): unknown {
    if (this.response.engine.redacts) markAll(data, (this.written ??= new WeakSet()));
    return data;
  }

  /** Notes what is hidden in a value, before another party's interceptor gets it. */
  note(step: WatchStep, value: unknown): Awaitable<unknown> {
    if (step.notes === 'none') return value;
    const { copies } = this;
    const response =
      step.notes === 'policies' ? this.responseOn(this.runtime.policiesOnly) : this.responseWith(step.options);
    return andThen(step.watches.length > 0 ? copies.check(value, step.watches) : undefined, () => {
      copies.note(step, response.copyCheckFor(value));
      return value;
    });
  }

  noteErrorBody(body: unknown): void {
    const check = this.runtime.hasForRoot ? this.extras.copyCheckFor(body) : undefined;
    if (check) this.copies.note('errors', check);
  }

  private get copies(): CopyWatcher {
    return (this.watcher ??= new CopyWatcher(this.route.name, this.runtime.log));
  }

  /** The context for what the handler didn't return: exception bodies, and what other interceptors add. */
  private get extras(): ResponseContext {
    return this.responseOn(this.runtime.enginesFor(this.route).extras);
  }

  /** A context with no route policy and no selection, under which only the policies of classes apply. */
  private responseOn(engine: Engine): ResponseContext {
    const { viewer, role, findings } = this.asker;
    return remember(
      (this.otherResponses ??= new Map<Engine, ResponseContext>()),
      engine,
      () => new ResponseContext(engine, { viewer, role, findings }),
    );
  }

  /** The context that reads classes as a drop-in with those options does, or else as the route does. */
  private responseWith(options: FilterStep['options']): ResponseContext {
    return options ? this.responseOn(this.runtime.enginesWith(options).replies) : this.extras;
  }

  private selectingResponse(
    engine: Engine,
    viewer: Viewer,
    role: unknown,
    strict: boolean | undefined,
  ): ResponseContext {
    const { selection, findings } = this.asker;
    const { policy, at, defaults } = this.route;
    return new ResponseContext(engine, { viewer, role, selection, defaults, policy, at, strict, findings });
  }

  private writeWith(response: ResponseContext, step: FilterStep, value: unknown, form: Form): Awaitable<unknown> {
    const options = { written: this.written, ifHidden: HIDDEN };
    if (form === 'json') return response.encode(value, 'body', options);
    const data = this.watcher
      ? this.watcher.serializeChecked(response, step.watches, value, options, form === 'messageKeys')
      : response.serialize(value, options);
    return step.outermost ? data : andThen(data, (ready) => this.markWritten(ready));
  }
}
