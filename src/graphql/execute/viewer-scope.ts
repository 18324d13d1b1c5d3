import { FieldsetNode, mergeNodes, type Plan, type PlanEntry, ViewerFieldset } from '../../fieldset/index.js';
import type { Viewer } from '../../policy/index.js';
import {
  checkBatchResult,
  type CopyCheck,
  type Engine,
  type FieldVerdict,
  type Findings,
  grants,
  readField,
  ResponseContext,
  ResponsePath,
  verdictOf,
  WriteState,
} from '../../serialize/index.js';
import { type Awaitable, type Dictionary, isObject, isThenable, remember } from '../../utils.js';
import { nodeOf } from '../schema/policies.js';
import type { RecordType } from '../schema/types.js';
import { Batches } from './batches.js';
import { markPersonal } from './headers.js';
import { nodesBelow, type QueryField, selectionBelow } from './selection.js';

/** Findings that mark the operation as personal as soon as the core finds that its answer depends on the viewer. */
export function findingsFor(context: unknown, vary: readonly string[]): Findings {
  let personal = false;
  return {
    ranFunctionRule: false,
    get personal() {
      return personal;
    },
    set personal(found) {
      if (found && !personal) markPersonal(context, vary);
      personal ||= found;
    },
  };
}

/** Asks the core about single fields and records, for one viewer. All the fields under one root field share a scope. */
export class ViewerScope {
  private readonly response: ResponseContext;
  private readonly state: WriteState;
  private readonly undeclared: FieldsetNode;
  private readonly batches = new Batches();
  private readonly selectedEntries = new Map<object, Map<PlanEntry, PlanEntry>>();
  private byEngine: Map<Engine, ViewerScope> | undefined = undefined;

  constructor(viewer: Viewer, engine: Engine, findings?: Findings) {
    this.response = new ResponseContext(engine, { viewer, findings });
    this.state = new WriteState(this.response);
    this.undeclared = this.response.node.everything;
  }

  get engine(): Engine {
    return this.response.engine;
  }

  /** The same viewer's scope on another engine. */
  on(engine: Engine): ViewerScope {
    if (engine === this.engine) return this;
    const { viewer, findings } = this.response;
    const make = (): ViewerScope => new ViewerScope(viewer, engine, findings);
    return remember((this.byEngine ??= new Map<Engine, ViewerScope>()), engine, make);
  }

  /** Writes data that the schema doesn't describe, as any other transport would. */
  filter(value: unknown, declared?: FieldsetNode): Awaitable<unknown> {
    const { engine, viewer, findings } = this.response;
    if (!declared) return this.response.serialize(value);
    return new ResponseContext(engine, { viewer, findings, policy: declared.policy }).serialize(value);
  }

  copyCheckFor(value: unknown): CopyCheck | undefined {
    return this.response.copyCheckFor(value);
  }

  /** The plan of a record, which must be under some policy. */
  planFor(type: RecordType, record: unknown, declared = this.undeclared): Plan {
    const node = nodeOf(type, declared);
    const ownClass = isObject(record) ? this.response.kinds.of(record).type : undefined;
    const plan = node.planFor(node.isUniform ? type.sample : (Object(record) as object), ownClass) as Plan;
    if (plan.personal) this.response.findings.personal = true;
    return plan;
  }

  /** Whether the record passes its policy's own rule. */
  admits(plan: Plan, record: unknown): Awaitable<boolean> {
    return this.logging(plan, record, undefined, (data) => grants(plan.allow, data, plan, this.state));
  }

  verdictOf(plan: Plan, entry: PlanEntry, record: unknown, query: QueryField): Awaitable<FieldVerdict> {
    if (entry.allow === true && entry.masks.length === 0) return true;
    return this.logging(plan, record, entry, (data) =>
      verdictOf(this.withSelection(entry, query), data, plan, this.state),
    );
  }

  /** The value that the policy gives a field, or its mask. It is a `ValueWithPolicy` under class-transformer's `@Type`. */
  read(
    plan: Plan,
    entry: PlanEntry,
    verdict: Exclude<FieldVerdict, false>,
    record: unknown,
    query: QueryField,
  ): Awaitable<unknown> {
    const { state } = this;
    const selected = this.withSelection(entry, query);
    const { batch, name } = entry.field;
    const load = async (records: unknown[]): Promise<unknown[]> =>
      checkBatchResult(
        await batch?.(records, state.contextOf(selected)),
        records.length,
        `${plan.policy.name}.${name}`,
      );
    return this.logging(plan, record, entry, (data) => {
      if (batch && verdict === true) return this.batches.add(selected, state.asInstance(data, plan.policy), load);
      return readField(selected, verdict, data, plan, state);
    });
  }

  /** What `@Fields()` gives. */
  fieldsOf(results: readonly RecordType[], query: QueryField, declared = this.undeclared): ViewerFieldset {
    const nodes = nodesBelow(results, declared, selectionBelow(results, declared, query, this.engine.limits));
    // A resolver may load or sort by what this viewer sees, so even an answer with no records in it can be personal.
    if (nodes.some(({ plans }) => plans.some(({ personal }) => personal))) this.response.findings.personal = true;
    return new ViewerFieldset(this.response, mergeNodes(nodes));
  }

  /** The entry with the query's selection below it, for `context.fields`. That is worked out only if the app reads it. */
  private withSelection(entry: PlanEntry, query: QueryField): PlanEntry {
    const { fieldNodes, returnType } = query.info;
    const { limits } = this.engine;
    const byEntry = remember(this.selectedEntries, fieldNodes, () => new Map<PlanEntry, PlanEntry>());
    return remember(byEntry, entry, () => ({
      ...entry,
      get below() {
        const { audience, policy } = entry.below;
        const results = query.types.resultsOf(returnType);
        const selection = selectionBelow(results, entry.below, query, limits);
        const [only, ...others] = nodesBelow(results, entry.below, selection);
        return only && others.length === 0 ? only : FieldsetNode.of(audience, selection, policy);
      },
    }));
  }

  /** Runs a policy's code, and logs the policy and the field if it throws. graphql logs nothing, and Nest never sees the error. */
  private logging<T>(
    plan: Plan,
    record: unknown,
    entry: PlanEntry | undefined,
    work: (data: Dictionary) => Awaitable<T>,
  ): Awaitable<T> {
    const data = Object(record) as Dictionary;
    const fail = (error: unknown): never => {
      throw this.state.failed(error, new ResponsePath(data, undefined, undefined, plan), entry?.field.name);
    };
    try {
      const result = work(data);
      return isThenable(result) ? Promise.resolve(result).catch(fail) : result;
    } catch (error) {
      return fail(error);
    }
  }
}
