import { type PlanEntry, FieldsetNode, mergeNodes, type Plan, ViewerFieldset } from '../../fieldset/index.js';
import { type Awaitable, type Dictionary, isObject, isThenable, remember } from '../../utils.js';
import type { Runtime } from '../../nest/index.js';
import type { Viewer } from '../../policy/index.js';
import {
  checkBatchResult,
  type Engine,
  type Findings,
  grants,
  ResponseContext,
  readField,
  WriteState,
  type CopyCheck,
  ResponsePath,
  type FieldVerdict,
  verdictOf,
} from '../../serialize/index.js';
import { Batches } from './batches.js';
import { nodesBelow, selectionBelow } from './fieldset.js';
import { keepPersonal } from './headers.js';
import { nodeOf } from './nodes.js';
import type { RecordType } from '../setup/types.js';
import type { FieldCall } from './schema-state.js';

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
export class ViewerScope {
  private readonly response: ResponseContext;
  private readonly state: WriteState;
  private readonly undeclared: FieldsetNode;
  private readonly batches = new Batches();
  private readonly asked = new Map<object, Map<PlanEntry, PlanEntry>>();
  private others: Map<Engine, ViewerScope> | undefined = undefined;

  constructor(
    private readonly runtime: Runtime,
    viewer: Viewer,
    context?: unknown,
    engine = runtime.engines.extras,
    findings = findingsFor(context, runtime.vary),
  ) {
    this.response = new ResponseContext(engine, { viewer, findings });
    this.state = new WriteState(this.response);
    this.undeclared = this.response.node.everything;
  }

  get engine(): Engine {
    return this.response.engine;
  }

  /** The same viewer's visit on another engine. */
  on(engine: Engine): ViewerScope {
    if (engine === this.engine) return this;
    const { viewer, findings } = this.response;
    const make = (): ViewerScope => new ViewerScope(this.runtime, viewer, undefined, engine, findings);
    return remember((this.others ??= new Map<Engine, ViewerScope>()), engine, make);
  }

  /** Writes data that the schema doesn't describe, as any other transport would. */
  filter(value: unknown, declared?: FieldsetNode): Awaitable<unknown> {
    const { engine, viewer, findings } = this.response;
    return (
      declared ? new ResponseContext(engine, { viewer, findings, policy: declared.policy }) : this.response
    ).serialize(value);
  }

  copyCheckFor(value: unknown): CopyCheck | undefined {
    return this.response.copyCheckFor(value);
  }

  /** Only for a record that some policy holds for. */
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

  verdictOf(plan: Plan, entry: PlanEntry, call: FieldCall): Awaitable<FieldVerdict> {
    if (entry.allow === true && entry.masks.length === 0) return true;
    return this.logging(plan, call.call[0], entry, (data) =>
      verdictOf(this.asAsked(entry, call), data, plan, this.state),
    );
  }

  /** The value that the policy gives a field, or its mask. It is a `Typed` under class-transformer's `@Type`. */
  read(plan: Plan, entry: PlanEntry, verdict: Exclude<FieldVerdict, false>, call: FieldCall): Awaitable<unknown> {
    const { state } = this;
    const asked = this.asAsked(entry, call);
    const { batch, name } = entry.field;
    const load = async (records: unknown[]): Promise<unknown[]> =>
      checkBatchResult(await batch?.(records, state.contextOf(asked)), records.length, `${plan.policy.name}.${name}`);
    return this.logging(plan, call.call[0], entry, (data) => {
      if (batch && verdict === true) return this.batches.add(asked, state.asInstance(data, plan.policy), load);
      return readField(asked, verdict, data, plan, state);
    });
  }

  /** What `@Fields()` gives. */
  fieldsOf(results: readonly RecordType[], call: FieldCall): ViewerFieldset {
    const declared = call.declared ?? this.undeclared;
    const nodes = nodesBelow(results, declared, selectionBelow(results, declared, call));
    // A resolver may load or sort by what this viewer sees, and return no record that would tell.
    if (nodes.some(({ plans }) => plans.some(({ personal }) => personal))) this.response.findings.personal = true;
    return new ViewerFieldset(this.response, mergeNodes(nodes));
  }

  /** The entry with the query's selection below it, for `context.fields`. That is worked out only for the app's code. */
  private asAsked(entry: PlanEntry, call: FieldCall): PlanEntry {
    const { fieldNodes, returnType } = call.call[3];
    const byEntry = remember(this.asked, fieldNodes, () => new Map<PlanEntry, PlanEntry>());
    return remember(byEntry, entry, () => ({
      ...entry,
      get below() {
        const { audience, policy } = entry.below;
        const results = call.schemaState.types.resultsOf(returnType);
        const selection = selectionBelow(results, entry.below, call);
        const [only, ...others] = nodesBelow(results, entry.below, selection);
        return only && others.length === 0 ? only : FieldsetNode.of(audience, selection, policy);
      },
    }));
  }

  /** Runs a policy's code, and logs where it threw: graphql doesn't, and Nest never sees it. */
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
