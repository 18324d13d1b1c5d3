import { andThen, type Awaitable, isObject, remember } from '../language.js';
import { checkViewer, type Viewer } from '../policy/index.js';
import type { Selection } from '../selection/index.js';
import { type Engine, type Findings, Job } from '../serialize/index.js';
import type { FilterLink, WatchLink } from './chain/links.js';
import { CopyGuard } from './copies.js';
import type { Route } from './route.js';
import type { Runtime } from './runtime.js';
import { HIDDEN } from './transports/channel.js';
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
  readonly job: Job;
  private otherJobs: Map<Engine, Job> | undefined = undefined;
  private guard: CopyGuard | undefined = undefined;
  private written: WeakSet<object> | undefined = undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly route: Route,
    private readonly ask: Ask,
    engine: Engine,
    strict: boolean | undefined,
  ) {
    this.job = this.selectingJob(engine, route.replyAs ? asPossibleOwner(ask.viewer) : ask.viewer, ask.role, strict);
  }

  /** Where the link `selects`, data gets the route's policy and the selection. An envelope never does. */
  write(link: FilterLink, selects: boolean, value: unknown, form: Form): Awaitable<unknown> {
    const writeWith = (job: Job): Awaitable<unknown> => this.writeWith(job, link, value, form);
    if (!selects) return writeWith(this.jobWith(link.options));
    if (form === 'envelope') return writeWith(this.jobOn(this.job.engine));
    const { replyAs } = this.route;
    if (!replyAs) return writeWith(this.job);
    // The handler has run, so it is too late to refuse a name.
    return andThen(replyAs(value, this.ask.viewer), (viewer) =>
      writeWith(this.selectingJob(this.job.engine, checkViewer(viewer), undefined, false)),
    );
  }

  writeErrorBody(body: unknown): Awaitable<unknown> {
    return andThen(this.guard?.check(body, 'all'), () => this.extras.serialize(body));
  }

  /** A link further out must not redact what a policy has allowed. */
  markWritten(data: unknown): unknown {
    if (this.job.engine.redacts) markAll(data, (this.written ??= new WeakSet()));
    return data;
  }

  /** Remembers what a value hides, before foreign code gets it. */
  note(link: WatchLink, value: unknown): Awaitable<unknown> {
    if (link.notes === 'none') return value;
    const { copies } = this;
    const job = link.notes === 'policies' ? this.jobOn(this.runtime.policiesOnly) : this.jobWith(link.options);
    return andThen(link.checks.length > 0 ? copies.check(value, link.checks) : undefined, () => {
      copies.note(link, job.copyCheckFor(value));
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

  private get extras(): Job {
    return this.jobOn(this.runtime.enginesFor(this.route).extras);
  }

  private jobOn(engine: Engine): Job {
    const { viewer, role, findings } = this.ask;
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
    const { selection, findings } = this.ask;
    const { policy, at, defaults } = this.route;
    return new Job(engine, { viewer, role, selection, defaults, policy, at, strict, findings });
  }

  private writeWith(job: Job, link: FilterLink, value: unknown, form: Form): Awaitable<unknown> {
    const options = { written: this.written, ifHidden: HIDDEN };
    if (form === 'text') return job.encode(value, 'text', options);
    const data = this.guard
      ? this.guard.around(job, link.checks, value, options, form === 'envelope')
      : job.serialize(value, options);
    return link.outermost ? data : andThen(data, (ready) => this.markWritten(ready));
  }
}
