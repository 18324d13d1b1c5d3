import { andThen, type Awaitable, isObject, remember } from '../../utils.js';
import { checkViewer, type Viewer } from '../../policy/index.js';
import type { Selection } from '../../selection/index.js';
import { type Engine, type Findings, ResponseContext } from '../../serialize/index.js';
import type { FilterLink, WatchLink } from '../chain/links.js';
import { CopyGuard } from './copy-guard.js';
import type { Route } from '../boot/route.js';
import type { Runtime } from '../boot/runtime.js';
import { HIDDEN } from '../transports/channel.js';
import { asPossibleOwner } from './viewer.js';

/** Who asks for what. */
interface Ask {
  readonly viewer: Viewer;
  readonly role: unknown;
  readonly selection: Selection;
  readonly findings: Findings;
}

/** What is wanted of a value: data, its JSON text, or data that is only the envelope of what comes next. */
type Form = 'data' | 'text' | 'envelope';

function markAll(value: unknown, marks: WeakSet<object>): void {
  if (!isObject(value) || ArrayBuffer.isView(value) || marks.has(value)) return;
  marks.add(value);
  for (const child of Object.values(value)) markAll(child, marks);
}

/** Writes the values of one request, each with the job that its link calls for. It knows no transport. */
export class ReplyWriter {
  /** Applies the route's policy and the selection. */
  readonly response: ResponseContext;
  private otherResponses: Map<Engine, ResponseContext> | undefined = undefined;
  private guard: CopyGuard | undefined = undefined;
  private written: WeakSet<object> | undefined = undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly route: Route,
    private readonly ask: Ask,
    engine: Engine,
    strict: boolean | undefined,
  ) {
    this.response = this.selectingResponse(
      engine,
      route.replyAs ? asPossibleOwner(ask.viewer) : ask.viewer,
      ask.role,
      strict,
    );
  }

  /** Where the link `selects`, data gets the route's policy and the selection. An envelope never does. */
  write(link: FilterLink, selects: boolean, value: unknown, form: Form): Awaitable<unknown> {
    const writeWith = (response: ResponseContext): Awaitable<unknown> => this.writeWith(response, link, value, form);
    if (!selects) return writeWith(this.responseWith(link.options));
    if (form === 'envelope') return writeWith(this.responseOn(this.response.engine));
    const { replyAs } = this.route;
    if (!replyAs) return writeWith(this.response);
    // The handler has run, so it is too late to refuse a name.
    return andThen(replyAs(value, this.ask.viewer), (viewer) =>
      writeWith(this.selectingResponse(this.response.engine, checkViewer(viewer), undefined, false)),
    );
  }

  writeErrorBody(body: unknown): Awaitable<unknown> {
    return andThen(this.guard?.check(body, 'all'), () => this.extras.serialize(body));
  }

  /** A link further out must not redact what a policy has allowed. */
  markWritten(data: unknown): unknown {
    if (this.response.engine.redacts) markAll(data, (this.written ??= new WeakSet()));
    return data;
  }

  /** Remembers what a value hides, before foreign code gets it. */
  note(link: WatchLink, value: unknown): Awaitable<unknown> {
    if (link.notes === 'none') return value;
    const { copies } = this;
    const response =
      link.notes === 'policies' ? this.responseOn(this.runtime.policiesOnly) : this.responseWith(link.options);
    return andThen(link.checks.length > 0 ? copies.check(value, link.checks) : undefined, () => {
      copies.note(link, response.copyCheckFor(value));
      return value;
    });
  }

  noteErrorBody(body: unknown): void {
    const check = this.runtime.isModule ? this.extras.copyCheckFor(body) : undefined;
    if (check) this.copies.note('errors', check);
  }

  private get copies(): CopyGuard {
    return (this.guard ??= new CopyGuard(this.route.name, this.runtime.log));
  }

  private get extras(): ResponseContext {
    return this.responseOn(this.runtime.enginesFor(this.route).extras);
  }

  private responseOn(engine: Engine): ResponseContext {
    const { viewer, role, findings } = this.ask;
    return remember(
      (this.otherResponses ??= new Map<Engine, ResponseContext>()),
      engine,
      () => new ResponseContext(engine, { viewer, role, findings }),
    );
  }

  /** The job that reads classes as a drop-in with those options does, or else as the route does. */
  private responseWith(options: FilterLink['options']): ResponseContext {
    return options ? this.responseOn(this.runtime.enginesWith(options).replies) : this.extras;
  }

  private selectingResponse(
    engine: Engine,
    viewer: Viewer,
    role: unknown,
    strict: boolean | undefined,
  ): ResponseContext {
    const { selection, findings } = this.ask;
    const { policy, at, defaults } = this.route;
    return new ResponseContext(engine, { viewer, role, selection, defaults, policy, at, strict, findings });
  }

  private writeWith(response: ResponseContext, link: FilterLink, value: unknown, form: Form): Awaitable<unknown> {
    const options = { written: this.written, ifHidden: HIDDEN };
    if (form === 'text') return response.encode(value, 'text', options);
    const data = this.guard
      ? this.guard.around(response, link.checks, value, options, form === 'envelope')
      : response.serialize(value, options);
    return link.outermost ? data : andThen(data, (ready) => this.markWritten(ready));
  }
}
