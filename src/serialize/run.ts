import { ScopedFieldset } from '../fieldset/fieldset.js';
import type { Scope } from '../fieldset/scope.js';
import { type Awaitable, remember } from '../language.js';
import type { FieldContext, Fieldset, Inject } from '../policy/context.js';
import type { Declaration } from '../policy/model.js';
import { idText, type Viewer } from '../policy/viewer.js';
import { Budget } from './budget.js';
import type { Kinds } from './kinds.js';
import { LEFT_OUT, Pending } from './pending.js';
import { Scheduler } from './scheduler.js';
import type { Key, Trail } from './trail.js';

/** What the writing of a response revealed about who else could be given it. */
export interface Findings {
  /** Another viewer might have got something else. */
  personal: boolean;
  /** It rests on the app's own code, which may decide otherwise next time. */
  ranFunctionRule: boolean;
}

export interface RunSettings {
  readonly kinds: Kinds;
  readonly viewer: Viewer;
  /** What serializer services get. */
  readonly role: unknown;
  readonly inject: Inject;
  readonly maxRecords: number;
  readonly codegen: boolean;
  readonly redacts: ((key: string) => boolean) | undefined;
  readonly findings: Findings;
}

class Context implements FieldContext {
  readonly inject: Inject;
  declare readonly viewer: Viewer;
  readonly fields: Fieldset;

  constructor({ inject, viewer, findings }: RunSettings, scope: Scope, policy: Declaration | undefined) {
    this.inject = inject;
    this.fields = new ScopedFieldset(scope.lens, scope, policy);
    // A value computed from the viewer is personal, rule or no rule.
    const get = (): Viewer => ((findings.personal = true), viewer);
    Object.defineProperty(this, 'viewer', { get, enumerable: true });
  }
}

export function createContext(settings: RunSettings, scope: Scope, policy: Declaration | undefined): FieldContext {
  return new Context(settings, scope, policy);
}

/** The state of writing one value. Nothing about a viewer lives longer than this. */
export class Run {
  readonly budget: Budget;
  readonly viewerId: string | undefined;
  private startedScheduler: Scheduler | undefined = undefined;
  private contexts: Map<Scope, Map<Declaration | undefined, FieldContext>> | undefined = undefined;

  constructor(
    readonly settings: RunSettings,
    private readonly mayWait: boolean,
    /** Output of an earlier run, whose keys are not to be redacted as if they were undeclared. */
    readonly written?: WeakSet<object>,
  ) {
    this.budget = new Budget(settings.maxRecords);
    this.viewerId = idText(settings.viewer.id);
  }

  get scheduler(): Scheduler {
    return (this.startedScheduler ??= new Scheduler(this.mayWait));
  }

  defer(promise: PromiseLike<unknown>, up: Trail | undefined, key: Key, next: (value: unknown) => unknown): Pending {
    this.budget.wait();
    return this.scheduler.defer(promise, up, key, next);
  }

  context(scope: Scope, policy: Declaration | undefined): FieldContext {
    const known = this.contexts?.get(scope)?.get(policy);
    if (known) return known;
    const context = createContext(this.settings, scope, policy);
    this.contexts ??= new Map();
    remember(this.contexts, scope, () => new Map<Declaration | undefined, FieldContext>()).set(policy, context);
    return context;
  }

  /** Runs a walk and then all the work that it left for later. */
  complete(walk: () => unknown): Awaitable<unknown> {
    try {
      const first = walk();
      if (!this.startedScheduler) return first === LEFT_OUT ? undefined : first;
      const root: { value?: unknown } = {};
      root.value = first instanceof Pending ? first.into(root, 'value') : first;
      const finished = this.startedScheduler.finish();
      return finished ? finished.then(() => root.value) : root.value;
    } catch (error) {
      this.startedScheduler?.abort(error);
      throw error;
    }
  }
}
