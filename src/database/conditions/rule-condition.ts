// Turns a rule into a condition. A rule holds, fails or is in doubt, and a doubt never grants. So `not` doesn't negate
// a condition. As in the serializer, it asks whether its rule definitely fails, which is what `wanted: false` means.
import { PolicyError } from '../../errors.js';
import {
  type Access,
  booleanOf,
  type Bound,
  type Constant,
  type FunctionRule,
  isDate,
  isFunctionRule,
  isJoined,
  isPathRule,
  type PathRule,
  printRule,
  timeOf,
  type ValueRule,
  type ViewerTests,
} from '../../policy/index.js';
import { equalsAny, isNumeric, isWithin, valueOfText } from './compare.js';
import { and, type Condition, exists, negate, or, test, type Value } from './condition.js';
import { type Column, type Embedded, holdersOf, type Relation, type Table } from './table.js';

const ID_TYPES: readonly Column['type'][] = ['text', 'enum', 'uuid', 'objectId', 'integer', 'float'];

function refuse(rule: PathRule, reason: string): never {
  throw new PolicyError(`The rule ${printRule(rule)} can't go into a query, because ${reason}.`);
}

function refuseType(rule: PathRule, { path, type, isList }: Column): never {
  return refuse(rule, `"${path}" is ${isList ? 'a list' : 'a column'} of the type ${type}, and can't be compared so`);
}

function equalsExactly(rule: PathRule, column: Column, values: readonly Value[]): Condition {
  if (column.leniency && values.length > 0) refuse(rule, `"${column.path}" ${column.leniency}`);
  return equalsAny(column, values);
}

/** Undefined where no value of the column equals the constant. */
function valueOfConstant(rule: PathRule, column: Column, constant: NonNullable<Constant>): Value | undefined {
  const { type, dateStep = 1 } = column;
  if (type === 'boolean') return booleanOf(constant) ?? refuseType(rule, column);
  if (type === 'date') {
    // An ORM may give a calendar day as text, and the serializer then compares it as text. Only a bare day is safe.
    const isOtherText = typeof constant === 'string' && dateStep > 1000 && constant.length !== 10;
    return new Date((isOtherText ? undefined : timeOf(constant)) ?? refuseType(rule, column));
  }
  if (typeof constant === 'boolean' && type === 'integer') return Number(constant);
  if (typeof constant === 'boolean' || isDate(constant) || type === 'other') return refuseType(rule, column);
  // Drivers differ on whether a decimal reads as '5.50' or as 5.5.
  if (typeof constant === 'string' && type === 'decimal') return refuseType(rule, column);
  return valueOfText(column, String(constant));
}

function boundsCondition(rule: PathRule, column: Column, bounds: readonly Bound[]): Condition {
  const suits = ({ limit }: Bound): boolean => (isDate(limit) ? column.type === 'date' : isNumeric(column));
  if (column.isList || !bounds.every(suits)) refuseType(rule, column);
  return and(bounds.map(({ operator, limit }) => isWithin(column, operator, limit)));
}

function valuesCondition(rule: PathRule, column: Column, constants: readonly Constant[], wanted: boolean): Condition {
  const expectsNull = constants.includes(null);
  if (expectsNull && column.isList) refuseType(rule, column);
  const values = constants.flatMap((one) => (one === null ? [] : (valueOfConstant(rule, column, one) ?? [])));
  const matches = or([equalsExactly(rule, column, values), expectsNull && test(column, 'null')]);
  if (wanted) return matches;
  // Only 0 and 1 are booleans, and any other integer is a doubt.
  const isFlag = column.type === 'integer' && constants.some((one) => typeof one === 'boolean');
  return and([negate(matches), !isFlag || or([test(column, 'null'), test(column, 'in', [0, 1])])]);
}

function idsCondition(rule: PathRule, column: Column, ids: readonly string[], wanted: boolean): Condition {
  if (!ID_TYPES.includes(column.type)) refuseType(rule, column);
  const isAnyOf = (texts: readonly string[]): Condition =>
    equalsExactly(
      rule,
      column,
      texts.flatMap((text) => valueOfText(column, text) ?? []),
    );
  // Empty text and an unset path are no id, so they are doubts.
  if (wanted) return isAnyOf(ids.filter((id) => id !== ''));
  return negate(or([isAnyOf([...ids, '']), test(column, 'unset')]));
}

/** Translates the rules that are left for one viewer. */
export class RuleTranslator {
  constructor(
    private readonly tests: ViewerTests,
    /** Gives what stands in for a function, which no query can run, or throws. */
    private readonly onFunction: (rule: FunctionRule) => Condition,
  ) {}

  /** Holds where the rule definitely comes out as wanted. It must have no roles left in it. */
  translate(access: Access, table: Table, wanted = true): Condition {
    if (typeof access === 'boolean') return access === wanted;
    if (isFunctionRule(access)) return this.onFunction(access);
    if (isPathRule(access)) return this.follow(access, access.key, table, wanted);
    if (!isJoined(access)) return false;
    const asked = access.rule === 'not' ? !wanted : wanted;
    const parts = access.rules.map((rule) => this.translate(rule, table, asked));
    return (access.rule === 'allOf') === asked ? and(parts) : or(parts);
  }

  private follow(rule: PathRule, path: string, table: Table, wanted: boolean): Condition {
    if (rule.rule === 'is' && !this.tests.expectationOf(rule)) return false;
    const [name = '', ...others] = table.property(path) ? [path] : path.split('.');
    const rest = others.join('.');
    const property = table.property(name);
    if (!property) return refuse(rule, `${table.name} has no column or relation "${name}". A query can't run a getter`);
    return and([holdersOf(property), this.followProperty(rule, name, property, rest, wanted)]);
  }

  /** @param rest what is left of the rule's path after the property's name */
  private followProperty(
    rule: PathRule,
    name: string,
    property: Column | Relation | Embedded,
    rest: string,
    wanted: boolean,
  ): Condition {
    if (property.kind === 'column') {
      if (rest === '' && rule.rule !== 'related') return this.compare(rule, property, wanted);
      return refuse(rule, property.opaque ? `"${name}" ${property.opaque}` : `it looks inside the column "${name}"`);
    }
    if (rest !== '') return through(property, rule, this.follow(rule, rest, property.target, wanted), wanted);
    if (rule.rule === 'related')
      return through(property, rule, this.translate(rule.where, property.target, wanted), wanted);
    if (property.kind === 'embedded')
      return refuse(rule, `it ends at the embedded record "${name}". Name a column of it`);
    return property.column ? this.compare(rule, property.column, wanted) : this.compareRecord(rule, property, wanted);
  }

  private compare(rule: ValueRule, column: Column, wanted: boolean): Condition {
    const { tests } = this;
    if (column.problem) refuse(rule, `"${column.path}" ${column.problem}`);
    if (rule.rule === 'owner') return idsCondition(rule, column, tests.id === undefined ? [] : [tests.id], wanted);
    if (rule.rule === 'roleIn') return idsCondition(rule, column, tests.grantingIdsOf(rule), wanted);
    const expectation = tests.expectationOf(rule) ?? { values: [] };
    if ('values' in expectation) return valuesCondition(rule, column, expectation.values, wanted);
    const within = boundsCondition(rule, column, expectation.bounds);
    return wanted ? within : negate(within);
  }

  /** A record at the end of a path counts by its id, and a missing one is null. */
  private compareRecord(rule: ValueRule, relation: Relation, wanted: boolean): Condition {
    if (relation.problem) refuse(rule, `"${relation.path}" ${relation.problem}`);
    const expectation = rule.rule === 'is' ? this.tests.expectationOf(rule) : undefined;
    const constants = expectation && 'values' in expectation ? expectation.values : undefined;
    const id = relation.target.property('id') ?? relation.target.property('_id');
    let byId: Condition = !wanted;
    if (!constants?.every((constant) => constant === null)) {
      if (id?.kind !== 'column' || (expectation && !constants))
        refuse(rule, 'it ends at a relation. Name a column of it');
      byId = through(relation, rule, this.compare(rule, id, wanted), wanted);
    }
    if (relation.many || !constants?.includes(null)) return byId;
    return wanted ? or([byId, negate(exists(relation, true))]) : and([byId, exists(relation, true)]);
  }
}

/** A rule holds if it holds for one related record. It definitely fails only if it fails for all of them. */
function through(property: Relation | Embedded, rule: PathRule, inner: Condition, wanted: boolean): Condition {
  if (property.kind === 'embedded') return inner;
  if (property.problem) refuse(rule, `"${property.path}" ${property.problem}`);
  if (wanted) return exists(property, inner);
  // An owner that was never set is not known to be someone else.
  const isUnset = (rule.rule === 'owner' || rule.rule === 'roleIn') && property.presence;
  return negate(or([exists(property, negate(inner)), isUnset ? test(isUnset, 'unset') : false]));
}
