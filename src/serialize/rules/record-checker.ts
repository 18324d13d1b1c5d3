import type { Entry, Plan } from '../../fieldset/index.js';
import { andThen, type Awaitable, type Dictionary, isThenable } from '../../language.js';
import { storedIdsOf } from '../../mongoose/index.js';
import {
  type Access,
  anyTruth,
  type FieldContext,
  type Found,
  type FunctionRule,
  type PathSearch,
  type PathStep,
  RuleChecker,
  Unloaded,
  type ViewerTests,
} from '../../policy/index.js';
import { originalOf } from '../dto.js';
import { unwrapOrm } from '../orms.js';
import type { Run } from '../run.js';
import { loadState, NeedsChecker } from './loading.js';

/** Asks rules of a record, and never lets one decide on a part of it that is known to be missing. */
class RecordChecker extends RuleChecker {
  constructor(
    private readonly plan: Plan,
    /** The field that the rule guards, or the plan itself for a policy's own rule. */
    private readonly subject: Entry | Plan,
    private readonly run: Run,
  ) {
    super();
  }

  protected get tests(): ViewerTests {
    return this.run.job.tests;
  }

  protected call({ test, needs = [], field, ofOriginal }: FunctionRule, given: Dictionary, prefix: string): unknown {
    const { run, plan } = this;
    const record = ofOriginal ? originalOf(given) : given;
    run.job.findings.ranFunctionRule = true;
    let isInDoubt = false;
    for (const path of needs) {
      const unloaded = new NeedsChecker(plan.list, run.job, prefix).unloadedAt(record, path);
      if (!unloaded) continue;
      this.report(unloaded);
      // An absent key may only be optional, so the function still runs.
      isInDoubt ||= unloaded.cause !== 'absent';
    }
    if (isInDoubt) return undefined;

    const context = run.contextOf(this.subject);
    const named = field === undefined ? context : (Object.create(context, { field: { value: field } }) as FieldContext);
    return test(prefix === '' ? run.recordFor(test, record, plan.list) : record, named);
  }

  protected override searchRecord(given: Dictionary, search: PathSearch): Awaitable<boolean> {
    const record = search.rule.ofOriginal ? originalOf(given) : given;
    const mayBeGetter = search.prefix === '' && !(search.rule.key in record);
    return super.searchRecord(mayBeGetter ? this.run.asInstance(record, this.plan.list) : record, search);
  }

  protected searchProperty(record: Dictionary, step: PathStep, search: PathSearch): Awaitable<Found> {
    const value = record[step.name];
    const path = search.prefix + step.path;
    const state = loadState(record, step.name, value, path, this.plan.list, this.run.job);
    const { rule } = search;
    switch (state) {
      case 'whole':
        return this.searchValue(value, step, search);
      case 'unset':
        // An owner that was never set is not known to be someone else.
        return rule.rule === 'is' || rule.rule === 'related' ? this.searchValue(null, step, search) : undefined;
      case 'narrowed': {
        // A document keeps all the ids of a list that `populate` has narrowed.
        const ids = step.next || rule.rule === 'related' ? undefined : storedIdsOf(record, step.name);
        if (ids !== undefined) return this.searchValue([ids, value ?? []], step, search);
        const found = value === null ? false : this.searchValue(value, step, search);
        return andThen(found, (one) => one === true || new Unloaded(path, 'narrowed'));
      }
      default:
        return new Unloaded(path, state);
    }
  }

  /** One item that matches is enough. */
  protected searchList(items: Iterable<unknown>, step: PathStep, search: PathSearch): Awaitable<Found> {
    return this.run.searchedLists.once(items, step, search, () => {
      const answers: Awaitable<Found>[] = [];
      let mustWait = false;
      for (const item of items) {
        const found = this.searchValue(item, step, search);
        if (found === true && !mustWait) return true;
        if (isThenable(found)) {
          mustWait = true;
          // A later item may throw, and then nothing waits for this one.
          this.run.abandon(found);
        }
        answers.push(found);
      }
      return mustWait ? Promise.all(answers.map(async (one) => one)).then(anyTruth) : anyTruth(answers as Found[]);
    });
  }

  protected unwrap(value: object): unknown {
    return this.run.job.kinds.of(value).tag === 'wrapper' ? unwrapOrm(value) : value;
  }

  protected report(unloaded: Unloaded): void {
    this.run.job.engine.unloaded.report(this.plan.list.name, unloaded);
  }
}

/** Whether a record passes what its audience left of a rule: a field's, or with `subject` left out, its policy's own. */
export function grants(
  access: Access,
  record: Dictionary,
  plan: Plan,
  run: Run,
  subject: Entry | Plan = plan,
): Awaitable<boolean> {
  return typeof access === 'boolean' ? access : new RecordChecker(plan, subject, run).holds(access, record);
}
