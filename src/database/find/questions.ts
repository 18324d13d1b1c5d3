// A projection loads all that a rule or a count reads. A finder asks the database instead, wherever that would take a relation.
import { PolicyError } from '../../errors.js';
import type { PlanEntry, ViewerContext } from '../../fieldset/index.js';
import { hasFunction, isComputed, type PathRule, pathsOf } from '../../policy/index.js';
import { remember } from '../../utils.js';
import { type Condition, type Relation, RuleTranslator, type Table } from '../conditions/index.js';
import type { LoadPlan, QueryDelegation } from '../plan/load-plan.js';

export interface RuleQuestion {
  readonly rule: PathRule;
  readonly wanted: boolean;
  /** It is a part of a rule for whole records, and not of a field's. */
  readonly isOfRecord: boolean;
  readonly condition: Condition;
}

export interface CountQuestion {
  readonly counted: PlanEntry;
  readonly relation: Relation;
}

/**
 * A reference at the path's end doesn't count, since it holds its id, unless its record may be loaded in its place.
 *
 * @param isLoaded the path starts at a record that is loaded. What lies inside an embedded one hasn't been planned yet.
 */
function crossesRelation(table: Table, [name = '', ...rest]: readonly string[], isLoaded: boolean): boolean {
  const property = table.property(name);
  if (!property || property.kind === 'column') return false;
  if (property.kind === 'embedded' || property.isSubdocument) return crossesRelation(property.target, rest, isLoaded);
  return rest.length > 0 || !property.column || isLoaded;
}

/** Collects, while a load is planned, what the database will be asked about the records at each level. */
export class Questions implements QueryDelegation {
  readonly rules = new Map<LoadPlan, RuleQuestion[]>();
  readonly counts = new Map<LoadPlan, CountQuestion[]>();

  constructor(
    private readonly root: Table,
    private readonly context: ViewerContext,
  ) {}

  takesRule(load: LoadPlan, rule: PathRule, wanted: boolean, isOfRecord: boolean): boolean {
    const table = this.tableOf(load);
    if (!table || hasFunction(rule)) return false;
    // `related` always looks into the record at its key. The final dot makes the path say so.
    const paths = rule.rule === 'related' ? [`${rule.key}.`, ...pathsOf(rule)] : [rule.key];
    const crosses = (names: string[]): boolean =>
      crossesRelation(table, names, load.properties.has(names[0] as string));
    if (!paths.some((path) => crosses(path.split('.')))) return false;
    try {
      const condition = new RuleTranslator(this.context.tests, () => false).translate(rule, table, wanted);
      remember(this.rules, load, () => []).push({ rule, wanted, isOfRecord, condition });
      return true;
    } catch (error) {
      // The serializer can still answer what no query can, such as a rule on a related record's getter.
      if (error instanceof PolicyError) return false;
      throw error;
    }
  }

  takesCount(load: LoadPlan, counted: PlanEntry): boolean {
    const relation = isComputed(counted.field) ? undefined : this.tableOf(load)?.property(counted.field.source);
    if (relation?.kind !== 'relation' || relation.isSubdocument) return false;
    remember(this.counts, load, () => []).push({ counted, relation });
    return true;
  }

  /** Undefined for an embedded record, which has no key to ask by. */
  private tableOf({ path, member }: LoadPlan): Table | undefined {
    if (member?.kind === 'embedded') return undefined;
    return path.reduce<Table | undefined>((table, name) => {
      const property = table?.property(name);
      return property && property.kind !== 'column' ? property.target : undefined;
    }, this.root);
  }
}
