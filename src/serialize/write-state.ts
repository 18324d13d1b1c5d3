import { FieldsError, PolicyError } from '../errors.js';
import { type FieldsetNode, type Plan, type PlanEntry, ViewerFieldset } from '../fieldset/index.js';
import type { FieldContext, Matcher, RecordPolicy } from '../policy/index.js';
import { asInstance, hasMembers } from '../records/index.js';
import { type Awaitable, type Class, type Dictionary, isObject, remember } from '../utils.js';
import { markHandled } from './async/abandon.js';
import { Scheduler } from './async/scheduler.js';
import type { Encoding } from './codegen/index.js';
import { CopyDetector } from './copy-check/index.js';
import { Budget } from './limits/budget.js';
import type { ResponseContext } from './response-context.js';
import { SearchedLists } from './rules/searched-lists.js';
import { LEFT_OUT, Placeholder } from './walk/output.js';
import { describePath, type Key, type ResponsePath } from './walk/response-path.js';

export interface WriteOptions {
  /** False refuses async work. */
  readonly mayWait?: boolean;
  /** Objects that an earlier write gave. Their keys were declared, so `redact` must leave them alone. */
  readonly written?: WeakSet<object>;
  /** What to give in place of null where the root is a record that its policy hides. */
  readonly ifHidden?: unknown;
}

/**
 * One value being written. Whatever is remembered about a viewer or a record is kept here, and so ends with the write.
 * Its parts are made when they are first needed, since a small response needs none of them.
 */
export class WriteState {
  readonly budget: Budget;
  /** What generated code compares each plan's records with, for this viewer. */
  matchers: Map<Plan, Matcher[]> | undefined = undefined;
  private startedScheduler: Scheduler | undefined = undefined;
  private searched: SearchedLists | undefined = undefined;
  private copyDetector: CopyDetector | undefined = undefined;
  private contexts: Map<PlanEntry | Plan, FieldContext> | undefined = undefined;
  private onceResults: Map<unknown, { value: unknown }> | undefined = undefined;
  private instances: Map<readonly Class[], Map<object, Dictionary>> | undefined = undefined;
  /** The objects in which promises have been marked as handled. */
  private abandoned: Set<object> | undefined = undefined;
  private hasFailed = false;

  constructor(
    readonly response: ResponseContext,
    readonly options: WriteOptions = {},
    /** Set where the response is wanted as bytes. */
    readonly encoding?: Encoding,
  ) {
    this.budget = new Budget(response.limits.records);
  }

  get mayWait(): boolean {
    return this.options.mayWait !== false;
  }

  get scheduler(): Scheduler {
    return (this.startedScheduler ??= new Scheduler(this));
  }

  /** So much async work is pending that further records should wait. */
  get isBacklogged(): boolean {
    return this.startedScheduler !== undefined && this.startedScheduler.isFull;
  }

  get copies(): CopyDetector {
    return (this.copyDetector ??= new CopyDetector(this));
  }

  get searchedLists(): SearchedLists {
    return (this.searched ??= new SearchedLists());
  }

  /** What the app's code is given for a field, or for a policy's own rule. */
  contextOf(of: PlanEntry | Plan): FieldContext {
    const make = (): FieldContext =>
      'field' in of ? this.context(of.field.name, [of.below]) : this.context('', [of.node]);
    this.contexts ??= new Map();
    return remember(this.contexts, of, make);
  }

  context(field: string, below: readonly FieldsetNode[]): FieldContext {
    const { response } = this;
    return {
      // A value that is computed from the viewer is personal, even if it has no rule.
      get viewer() {
        response.findings.personal = true;
        return response.viewer;
      },
      field,
      fields: new ViewerFieldset(response, below),
      inject: response.engine.inject,
      hasRole(role) {
        response.findings.personal = true;
        return response.audience.roles.has(String(role));
      },
      once: <T>(key: unknown, make: () => T) => {
        this.onceResults ??= new Map();
        return remember(this.onceResults, key, () => ({ value: make() })).value as T;
      },
    };
  }

  /** The record as the app's code sees it: a plain row has the getters and methods of its policy's class. */
  asInstance(record: Dictionary, { classes }: RecordPolicy): Dictionary {
    if (classes.length === 0 || classes.every((type) => record instanceof type)) return record;
    this.instances ??= new Map();
    const byRecord = remember(this.instances, classes, () => new Map<object, Dictionary>());
    return remember(byRecord, record, () => asInstance(record, classes));
  }

  /**
   * The record to pass to the app's rule or getter, `code`. A plain row is made to look like an instance of its policy's
   * class. That is skipped where it can't matter: the class has no getters or methods, and `code` takes only the record.
   * One that takes the context too may ask the viewer's CASL ability, which goes by the record's class.
   */
  recordFor(code: { length: number }, record: Dictionary, policy: RecordPolicy): Dictionary {
    return code.length === 1 && !policy.classes.some(hasMembers) ? record : this.asInstance(record, policy);
  }

  /**
   * Logs where the app's code threw, which its error doesn't say, and gives the error back.
   *
   * @param unwritten a value that was read and will now never be written
   */
  failed(error: unknown, parent: ResponsePath | undefined, key: Key, unwritten?: unknown): unknown {
    this.abandon(unwritten);
    const isOurs = error instanceof PolicyError || error instanceof FieldsError;
    if (!isOurs && !this.hasFailed) {
      this.response.engine.log.error(`${describePath(parent, key)} threw: ${describeError(error)}`);
    }
    this.hasFailed = true;
    return error;
  }

  /** After a failure nothing will wait for the promises in a value, and Node would exit if one of them failed too. */
  abandon(value: unknown): void {
    this.abandoned ??= new Set();
    markHandled(value, this.abandoned);
  }

  /** Runs a walk over a value, and then all the work that it left for later. */
  complete(value: unknown, walk: () => unknown): Awaitable<unknown> {
    try {
      const first = walk();
      const data = first === LEFT_OUT ? undefined : first;
      if (!this.startedScheduler) return data;
      // The whole response may be a placeholder, which needs a container to be written to.
      const root: { value?: unknown } = {};
      root.value = data instanceof Placeholder ? data.into(root, 'value') : data;
      const fail = (error: unknown): never => {
        this.abandon(value);
        throw error;
      };
      return this.startedScheduler.finish()?.then(() => root.value, fail) ?? root.value;
    } catch (error) {
      this.abandon(value);
      this.startedScheduler?.abort(error);
      throw error;
    }
  }
}

function describeError(error: unknown): string {
  return isObject(error) ? String(error.stack ?? error.message) : String(error);
}
