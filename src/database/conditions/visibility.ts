import { PolicyError } from '../../errors.js';
import type { FieldsetNode, Plan, PlanEntry, ViewerContext } from '../../fieldset/index.js';
import { type Access, isComputed, printRule } from '../../policy/index.js';
import { plansOfClass } from '../plan/plans-at.js';
import { and, type Condition, conditionKey, or } from './condition.js';
import { RuleTranslator } from './rule-condition.js';
import { holdersOf, type Table } from './table.js';

const areAlike = (conditions: readonly Condition[]): boolean =>
  conditions.length === 1 || new Set(conditions.map(conditionKey)).size === 1;

/** Makes conditions of what one viewer may see. Every policy on a record counts, its class's too. */
export class Visibility {
  /** False once a condition has let in records that only the app's code can tell apart. */
  isExact = true;

  /** @param purpose what needs an exact condition, such as "the total". Without it, a function lets every record in. */
  constructor(
    private readonly context: ViewerContext,
    private readonly purpose?: string,
  ) {}

  /** The records that the viewer may see. */
  ofRecords(node: FieldsetNode, table: Table): Condition {
    return this.byClass(node, table, (plan) => !plan || this.ofRule(plan.allow, table, plan));
  }

  /** The records on which the viewer sees a field's true value. */
  ofField(entry: PlanEntry, table: Table, plan: Plan): Condition {
    const holders = isComputed(entry.field) || holdersOf(table.property(entry.field.source));
    return and([holders, ...[entry, ...entry.masks].map(({ allow }) => this.ofRule(allow, table, plan))]);
  }

  /** Asks for a condition under the plan of each class in the table, which is undefined for a class with no policy. */
  byClass(node: FieldsetNode, table: Table, conditionOf: (plan: Plan | undefined) => Condition): Condition {
    const conditions = table.classes.map(({ type }) => {
      const plans = plansOfClass(node, type);
      // The cache must know that the answer depends on the viewer, even if no record is sent.
      this.context.findings.personal ||= plans.some((plan) => plan?.personal);
      const choices = plans.map(conditionOf);
      if (areAlike(choices)) return choices[0] as Condition;
      this.leaveToCode('oneOf() picks among policies whose rules differ', 'Give them the same rule');
      return or(choices);
    });
    if (areAlike(conditions)) return conditions[0] as Condition;
    return or(table.classes.map(({ where }, index) => and([where, conditions[index] as Condition])));
  }

  private ofRule(access: Access, table: Table, { policy }: Plan): Condition {
    const translator = new RuleTranslator(this.context.tests, (rule) =>
      this.leaveToCode(
        `A rule of the policy "${policy.name}" is left to ${printRule(rule)}`,
        'Write it with is(), related(), owner() or roleIn()',
      ),
    );
    return translator.translate(access, table);
  }

  private leaveToCode(cause: string, fix: string): true {
    if (this.purpose)
      throw new PolicyError(`${cause}, which no query can run, and ${this.purpose} rests on it. ${fix}.`);
    this.isExact = false;
    return true;
  }
}
