import type { PlanEntry, Plan } from '../../fieldset/index.js';
import { andThen, type Awaitable, type Dictionary, isThenable } from '../../utils.js';
import { storedIdsOf, unwrapOrm } from '../../records/index.js';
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
import { handlersValueOf, originalOf } from '../walk/dto.js';
import type { WriteState } from '../write-state.js';
import { loadState, NeedsChecker } from './loading.js';

/** Asks rules of a record, and never lets one decide on a part of it that is known to be missing. */
class RecordChecker extends RuleChecker {
  constructor(
    private readonly plan: Plan,
    /** The field that the rule guards, or the plan itself for a policy's own rule. */
    private readonly subject: PlanEntry | Plan,
    private readonly state: WriteState,
  ) {
    super();
  }

  protected get tests(): ViewerTests {
    return this.state.response.tests;
  }

  protected call({ test, needs = [], field, ofOriginal }: FunctionRule, given: Dictionary, prefix: string): unknown {
    const { state, plan } = this;
    const record = ofOriginal ? originalOf(given) : given;
    state.response.findings.ranFunctionRule = true;
    let isInDoubt = false;
    for (const path of needs) {
      const unloaded = new NeedsChecker(plan.policy, state.response, prefix).unloadedAt(record, path);
      if (!unloaded) continue;
      this.report(unloaded);
      // An absent key may only be optional, so the function still runs.
      isInDoubt ||= unloaded.cause !== 'absent';
    }
    if (isInDoubt) return undefined;

    const context = state.contextOf(this.subject);
    const named = field === undefined ? context : (Object.create(context, { field: { value: field } }) as FieldContext);
    return test(prefix === '' ? state.recordFor(test, record, plan.policy) : record, named);
  }

  protected override searchRecord(given: Dictionary, search: PathSearch): Awaitable<boolean> {
    const record = search.rule.ofOriginal ? originalOf(given) : given;
    const answer = search.prefix === '' ? this.answerOfDatabase(given, search) : undefined;
    if (answer !== undefined) return answer;
    const mayBeGetter = search.prefix === '' && !(search.rule.key in record);
    return super.searchRecord(mayBeGetter ? this.state.asInstance(record, this.plan.policy) : record, search);
  }

  protected searchProperty(record: Dictionary, step: PathStep, search: PathSearch): Awaitable<Found> {
    const value = record[step.name];
    const path = search.prefix + step.path;
    const state = loadState(record, step.name, value, path, this.plan.policy, this.state.response);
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
    return this.state.searchedLists.once(items, step, search, () => {
      const answers: Awaitable<Found>[] = [];
      let mustWait = false;
      for (const item of items) {
        const found = this.searchValue(item, step, search);
        if (found === true && !mustWait) return true;
        if (isThenable(found)) {
          mustWait = true;
          // A later item may throw, and then nothing waits for this one.
          this.state.abandon(found);
        }
        answers.push(found);
      }
      return mustWait ? Promise.all(answers.map(async (one) => one)).then(anyTruth) : anyTruth(answers as Found[]);
    });
  }

  protected unwrap(value: object): unknown {
    return this.state.response.kinds.of(value).tag === 'wrapper' ? unwrapOrm(value) : value;
  }

  /** A finder asks the database about rules that cross a relation, and doesn't load that relation for them. */
  private answerOfDatabase(record: Dictionary, search: PathSearch): boolean | undefined {
    const { plan, subject, state } = this;
    return state.response.findings.queries?.found.answer(
      handlersValueOf(record),
      plan.policy,
      search,
      subject === plan,
    );
  }

  protected report(unloaded: Unloaded): void {
    this.state.response.engine.unloaded.report(this.plan.policy.name, unloaded);
  }
}

/** Whether a record passes what its audience left of a rule: a field's, or with `subject` left out, its policy's own. */
export function grants(
  access: Access,
  record: Dictionary,
  plan: Plan,
  state: WriteState,
  subject: PlanEntry | Plan = plan,
): Awaitable<boolean> {
  return typeof access === 'boolean' ? access : new RecordChecker(plan, subject, state).holds(access, record);
}
