import { ScopedFieldset } from '../fieldset/fieldset.js';
import type { Lens, Scope } from '../fieldset/scope.js';
import { findUnknown, refuseUnknown, type UnknownPath } from '../fieldset/unknown.js';
import { Target } from '../fieldset/view.js';
import { type Awaitable, type Class, isObject } from '../language.js';
import type { Declaration } from '../policy/model.js';
import { primaryRole, type Viewer } from '../policy/viewer.js';
import { NO_SELECTION, type Selection } from '../selection/selection.js';
import { writeDeclared, writeUndeclared } from './declared.js';
import type { Engine } from './engine.js';
import { writeEnvelope } from './envelope.js';
import { type Findings, Run, type RunSettings } from './run.js';

export interface PlanRequest {
  readonly viewer: Viewer;
  readonly selection?: Selection;
  readonly policy?: Declaration | Class;
  /** The path of the records in an envelope. */
  readonly at?: readonly string[];
  /** Refuse unknown names, whatever the engine's default. */
  readonly strict?: boolean;
  /** What serializer services get, if not the viewer's own. */
  readonly role?: unknown;
  /** Shared with another plan of the same response. */
  readonly findings?: Findings;
}

/** Selection × policy × viewer, settled before there is any data, and then applied to values. */
export class Plan {
  readonly lens: Lens;
  readonly policy: Declaration | undefined;
  readonly unknown: readonly UnknownPath[];
  readonly settings: RunSettings;
  private readonly scope: Scope;
  private readonly at: readonly string[];

  constructor(engine: Engine, request: PlanRequest) {
    const { viewer, selection = NO_SELECTION } = request;
    const { lens, kinds } = engine.outlook(viewer);
    this.lens = lens;
    this.policy = request.policy && lens.catalog.resolve(request.policy);
    this.scope = selection === NO_SELECTION ? lens.defaults : lens.narrow(selection);
    this.at = request.at ?? [];

    this.unknown = this.policy && selection !== NO_SELECTION ? findUnknown(lens, this.policy, selection) : [];
    if (this.unknown.length > 0 && (request.strict || engine.rejectsUnknown)) throw refuseUnknown(this.unknown);

    const findings = request.findings ?? { personal: false, ranFunctionRule: false };
    findings.personal ||= this.policy !== undefined && lens.catalog.hasRules(this.policy);
    const { inject, codegen, redacts, limits } = engine;
    const role = request.role ?? primaryRole(viewer);
    this.settings = { kinds, viewer, role, inject, codegen, redacts, findings, maxRecords: limits.records };
  }

  get fieldset(): ScopedFieldset {
    return new ScopedFieldset(this.scope.lens, this.scope, this.policy);
  }

  /** Gives JSON-ready data: at once if nothing in it is async, or else as a promise. */
  serialize(value: unknown, options: { mayWait?: boolean; written?: WeakSet<object> } = {}): Awaitable<unknown> {
    const run = new Run(this.settings, options.mayWait ?? true, options.written);
    const prepared = this.lens.catalog.dialect.prepare(value);
    // A response that is one scalar has no fields to select among.
    if (!isObject(prepared)) return writeUndeclared(prepared, this.lens.defaults, run, undefined, undefined);

    const { scope, policy, at } = this;
    return run.complete(() => {
      if (at.length > 0) return writeEnvelope(prepared, at, new Target(scope, policy, false), run);
      if (!policy) return writeUndeclared(prepared, scope, run, undefined, undefined);
      return writeDeclared(prepared, new Target(scope, policy, false), run, undefined, undefined);
    });
  }
}
