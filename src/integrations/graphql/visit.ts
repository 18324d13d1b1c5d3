import { type Entry, Fieldset, merge, type Plan, ViewerFieldset } from '../../fieldset/index.js';
import { type Awaitable, type Dictionary, isObject, isThenable, remember } from '../../language.js';
import type { Runtime } from '../../nest/index.js';
import type { Viewer } from '../../policy/index.js';
import {
  checkBatchResult,
  type Engine,
  type Findings,
  grants,
  Job,
  readField,
  Run,
  type CopyCheck,
  Trail,
  type Verdict,
  verdictOf,
} from '../../serialize/index.js';
import { Batches } from './batches.js';
import { placesBelow, selectionBelow } from './fieldset.js';
import { keepPersonal } from './headers.js';
import { placeOf } from './places.js';
import type { RecordType } from './types.js';
import type { Site } from './visits.js';

/** Marks the operation at the moment that its answer turns out to depend on the viewer. */
function findingsFor(context: unknown, vary: readonly string[]): Findings {
  let personal = false;
  return {
    ranFunctionRule: false,
    get personal() {
      return personal;
    },
    set personal(found) {
      if (found && !personal) keepPersonal(context, vary);
      personal ||= found;
    },
  };
}

/** The core's answers for one viewer, which the fields under one root field share. */
export class Visit {
  private readonly job: Job;
  private readonly run: Run;
  private readonly undeclared: Fieldset;
  private readonly batches = new Batches();
  private readonly asked = new Map<object, Map<Entry, Entry>>();
  private others: Map<Engine, Visit> | undefined = undefined;

  constructor(
    private readonly runtime: Runtime,
    viewer: Viewer,
    private readonly context?: unknown,
    engine = runtime.engines.extras,
  ) {
    this.job = new Job(engine, { viewer, findings: findingsFor(context, runtime.vary) });
    this.run = new Run(this.job);
    this.undeclared = this.job.fieldset.everything;
  }

  get engine(): Engine {
    return this.job.engine;
  }

  /** The same viewer's visit on another engine. */
  on(engine: Engine): Visit {
    if (engine === this.engine) return this;
    const make = (): Visit => new Visit(this.runtime, this.job.viewer, this.context, engine);
    return remember((this.others ??= new Map<Engine, Visit>()), engine, make);
  }

  /** Writes data that the schema doesn't describe, as any other transport would. */
  filter(value: unknown, declared?: Fieldset): Awaitable<unknown> {
    const { engine, viewer, findings } = this.job;
    return (declared ? new Job(engine, { viewer, findings, policy: declared.policy }) : this.job).serialize(value);
  }

  copyCheckFor(value: unknown): CopyCheck | undefined {
    return this.job.copyCheckFor(value);
  }

  /** Only for a record that some policy holds for. */
  planFor(type: RecordType, record: unknown, declared = this.undeclared): Plan {
    const place = placeOf(type, declared);
    const ownClass = isObject(record) ? this.job.kinds.of(record).type : undefined;
    const plan = place.planFor(place.isUniform ? type.sample : (Object(record) as object), ownClass) as Plan;
    if (plan.personal) this.job.findings.personal = true;
    return plan;
  }

  /** Whether the record passes its policy's own rule. */
  admits(plan: Plan, record: unknown): Awaitable<boolean> {
    return this.logging(plan, record, undefined, (data) => grants(plan.allow, data, plan, this.run));
  }

  verdictOf(plan: Plan, entry: Entry, site: Site): Awaitable<Verdict> {
    if (entry.allow === true && entry.masks.length === 0) return true;
    return this.logging(plan, site.call[0], entry, (data) =>
      verdictOf(this.asAsked(entry, site), data, plan, this.run),
    );
  }

  /** The value that the policy gives a field, or its mask. It is a `Typed` under class-transformer's `@Type`. */
  read(plan: Plan, entry: Entry, verdict: Exclude<Verdict, false>, site: Site): Awaitable<unknown> {
    const { run } = this;
    const asked = this.asAsked(entry, site);
    const { batch, name } = entry.field;
    const load = async (records: unknown[]): Promise<unknown[]> =>
      checkBatchResult(await batch?.(records, run.contextOf(asked)), records.length, `${plan.list.name}.${name}`);
    return this.logging(plan, site.call[0], entry, (data) => {
      if (batch && verdict === true) return this.batches.add(asked, run.asInstance(data, plan.list), load);
      return readField(asked, verdict, data, plan, run);
    });
  }

  /** What `@Fields()` gives. */
  fieldsOf(results: readonly RecordType[], site: Site): ViewerFieldset {
    const declared = site.declared ?? this.undeclared;
    const places = placesBelow(results, declared, selectionBelow(results, declared, site));
    // A resolver may load or sort by what this viewer sees, and return no record that would tell.
    if (places.some(({ plans }) => plans.some(({ personal }) => personal))) this.job.findings.personal = true;
    return new ViewerFieldset(this.job, merge(places));
  }

  /** The entry with the query's selection below it, for `context.fields`. That is worked out only for the app's code. */
  private asAsked(entry: Entry, site: Site): Entry {
    const { fieldNodes, returnType } = site.call[3];
    const byEntry = remember(this.asked, fieldNodes, () => new Map<Entry, Entry>());
    return remember(byEntry, entry, () => ({
      ...entry,
      get below() {
        const { audience, policy } = entry.below;
        const results = site.visits.types.resultsOf(returnType);
        const selection = selectionBelow(results, entry.below, site);
        const [only, ...others] = placesBelow(results, entry.below, selection);
        return only && others.length === 0 ? only : Fieldset.of(audience, selection, policy);
      },
    }));
  }

  /** Runs a policy's code, and logs where it threw: graphql doesn't, and Nest never sees it. */
  private logging<T>(
    plan: Plan,
    record: unknown,
    entry: Entry | undefined,
    work: (data: Dictionary) => Awaitable<T>,
  ): Awaitable<T> {
    const data = Object(record) as Dictionary;
    const fail = (error: unknown): never => {
      throw this.run.failed(error, new Trail(data, undefined, undefined, plan), entry?.field.name);
    };
    try {
      const result = work(data);
      return isThenable(result) ? Promise.resolve(result).catch(fail) : result;
    } catch (error) {
      return fail(error);
    }
  }
}
