// Turns a client's filter into a condition that can only match what the viewer may see.
import { FieldsError } from '../../errors.js';
import { type FieldsetNode, type Filter, type Plan, type PlanEntry, unknownPagePath } from '../../fieldset/index.js';
import { timeOf } from '../../policy/index.js';
import { namesOfPath } from '../../selection/index.js';
import { equalsAny, isNumeric, isWithin, memberOf, valueOfText } from './compare.js';
import { and, type Condition, exists, negate, test, type Value } from './condition.js';
import { refuseField, storedFor } from './stored-field.js';
import type { Column, Table } from './table.js';
import type { Visibility } from './visibility.js';

const EXPECTED: Record<Column['type'], string> = {
  text: 'text that the database can hold',
  enum: "one of the field's values",
  uuid: 'a uuid',
  objectId: 'an ObjectId',
  integer: "an integer in the column's range",
  decimal: 'a decimal number',
  float: "a number in the column's range",
  boolean: 'true or false',
  date: 'an ISO date, such as 2024-12-31 or 2024-12-31T12:00:00Z',
  other: 'no value',
};

/** Less than this is out of range for PostgreSQL's `real`. */
const LEAST_FLOAT = 1e-37;

function parseValue(column: Column, text: string): Value | undefined {
  switch (column.type) {
    case 'boolean':
      return text === 'true' || text === 'false' ? text === 'true' : undefined;
    case 'date': {
      const time = timeOf(text);
      return time === undefined ? undefined : new Date(time);
    }
    case 'float': {
      const isNumber =
        /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i.test(text) && (Number(text) === 0 || Math.abs(Number(text)) >= LEAST_FLOAT);
      return isNumber ? valueOfText(column, String(Number(text))) : undefined;
    }
    case 'enum':
      return memberOf(column, text);
    case 'uuid':
    case 'objectId':
      return valueOfText(column, text.toLowerCase());
    default:
      return valueOfText(column, text);
  }
}

function unsuitable({ path, operator }: Filter): FieldsError {
  return new FieldsError('FIELDS_SYNTAX', `The operator "${operator}" doesn't suit filter[${path}].`);
}

const ifNull = ({ values }: Filter, isNull: Condition): Condition => (values[0] === 'true' ? isNull : negate(isNull));

function columnCondition(filter: Filter, column: Column): Condition {
  const { operator, path } = filter;
  const parse = (text: string | undefined, type = column.type): Value => {
    const value = parseValue({ ...column, type }, text ?? '');
    if (value !== undefined) return value;
    throw new FieldsError('FIELDS_SYNTAX', `filter[${path}] takes ${EXPECTED[type]}.`);
  };
  switch (operator) {
    case 'null':
      return ifNull(filter, test(column, 'null'));
    case 'eq':
    case 'in':
    case 'ne': {
      if (column.type === 'other') throw unsuitable(filter);
      const values = filter.values.map((text) => parse(text, column.members ? 'enum' : column.type));
      const matches = equalsAny(column, values);
      return operator === 'ne' ? negate(matches) : matches;
    }
    case 'contains':
    case 'startsWith':
      if (column.type !== 'text' || column.isList) throw unsuitable(filter);
      return test(column, operator, [parse(filter.values[0])]);
    default:
      if (!(isNumeric(column) || column.type === 'date') || column.isList) throw unsuitable(filter);
      return isWithin(column, operator, parse(filter.values[0]));
  }
}

/** Each field's rule stands outside the test's negation, and inside the same `exists`. */
export function filterCondition(
  filter: Filter,
  root: FieldsetNode,
  rootTable: Table,
  visibility: Visibility,
): Condition {
  let isKnown = false;

  function follow([name = '', ...rest]: readonly string[], node: FieldsetNode, table: Table): Condition {
    return visibility.byClass(node.everything, table, (plan) => {
      const entry = plan?.entry(name);
      if (!plan || !entry) return false;
      isKnown ||= rest.length === 0;
      return and([visibility.ofField(entry, table, plan), ofEntry(plan, entry, rest, table)]);
    });
  }

  function ofEntry(plan: Plan, entry: PlanEntry, rest: readonly string[], table: Table): Condition {
    const stored = storedFor(plan, entry, table);
    if (stored.kind === 'column') {
      return rest.length === 0 ? columnCondition(filter, stored) : refuseField(plan, entry, 'is one column');
    }
    const isVisible = visibility.ofRecords(entry.below, stored.target);
    if (rest.length > 0) {
      const matches = and([isVisible, follow(rest, entry.below, stored.target)]);
      return stored.kind === 'embedded' ? matches : exists(stored, matches);
    }
    if (filter.operator !== 'null' || (stored.kind === 'relation' && stored.many)) throw unsuitable(filter);
    // A hidden record is sent as null.
    return ifNull(filter, negate(stored.kind === 'embedded' ? isVisible : exists(stored, isVisible)));
  }

  const condition = follow(namesOfPath(filter.path) ?? [], root, rootTable);
  if (!isKnown) throw unknownPagePath('filter', filter.path);
  return condition;
}
