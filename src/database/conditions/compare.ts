// Compares a column with values, so that the database answers as the serializer would.
// A value that the database would refuse for the column never reaches it.
import { type Bound, isDate } from '../../policy/index.js';
import { and, type Condition, negate, or, test, type Value } from './condition.js';
import type { Column } from './table.js';

const INTEGER = /^(0|-?[1-9]\d{0,64})$/;
const DECIMAL = /^-?\d{1,35}(\.\d{1,30})?$/;
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const OBJECT_ID = /^[0-9a-f]{24}$/;
/** PostgreSQL refuses a NUL, and half a surrogate pair has no UTF-8. */
const UNSTORABLE = /[\0\p{Surrogate}]/u;

const INT64 = [-(2n ** 63n), 2n ** 63n - 1n] as const;
const DOUBLE = [-Number.MAX_VALUE, Number.MAX_VALUE] as const;
/** The years 1 to 9999. */
const TIMES = [-62_135_596_800_000, 253_402_300_799_999] as const;

const rangeOf = (column: Column): NonNullable<Column['range']> =>
  column.range ?? (column.type === 'integer' ? INT64 : DOUBLE);

function isInRange(column: Column, number: number | bigint): boolean {
  const [min, max] = rangeOf(column);
  return number >= min && number <= max;
}

const asNumberIfSafe = (integer: bigint): number | bigint =>
  Number.isSafeInteger(Number(integer)) ? Number(integer) : integer;

export const isNumeric = ({ type }: Column): boolean => type === 'integer' || type === 'float' || type === 'decimal';

const textValue = (text: string): Value | undefined => (UNSTORABLE.test(text) ? undefined : text);

export const memberOf = ({ members }: Column, text: string): Value | undefined =>
  members?.find((member) => String(member) === text);

/**
 * The column's value that reads as exactly this text. There is none for '07' or an upper-case uuid, which the
 * database would match and the serializer would not.
 */
export function valueOfText(column: Column, text: string): Value | undefined {
  switch (column.type) {
    case 'text':
      return textValue(text);
    case 'enum':
      return column.holdsNonMembers ? textValue(text) : memberOf(column, text);
    case 'uuid':
      return UUID.test(text) ? text : undefined;
    case 'objectId':
      return OBJECT_ID.test(text) ? text : undefined;
    case 'integer':
      return INTEGER.test(text) && isInRange(column, BigInt(text)) ? asNumberIfSafe(BigInt(text)) : undefined;
    case 'float':
      return String(Number(text)) === text && isInRange(column, Number(text)) ? Number(text) : undefined;
    case 'decimal':
      return DECIMAL.test(text) ? text : undefined;
    default:
      return undefined;
  }
}

/** A bound outside the column's range holds for every value or for none, and the database may refuse it. */
function boundInRange(
  column: Column,
  operator: Bound['operator'],
  limit: number | bigint,
  [min, max]: NonNullable<Column['range']>,
  toValue: () => Value,
): Condition {
  if (limit >= min && limit <= max) return test(column, operator, [toValue()]);
  const isLowerBound = operator === 'gt' || operator === 'gte';
  const holdsForAll = isLowerBound ? limit < min : limit > max;
  return holdsForAll && negate(test(column, 'null'));
}

/** A database may keep microseconds that a Date drops, so a Date stands for its whole millisecond, or its whole day. */
function dateBound(column: Column, operator: Bound['operator'], time: number): Condition {
  const step = column.dateStep ?? 1;
  const startsAfter = operator === 'gt' || operator === 'lte';
  const edge = (startsAfter ? Math.floor(time / step) + 1 : Math.ceil(time / step)) * step;
  const side = operator === 'gt' || operator === 'gte' ? 'gte' : 'lt';
  return boundInRange(column, side, edge, TIMES, () => new Date(edge));
}

/** The value must suit the column's type, though an integer may be compared with a fraction. */
export function isWithin(column: Column, operator: Bound['operator'], value: Value): Condition {
  if (isDate(value)) return dateBound(column, operator, value.getTime());
  if (typeof value !== 'number' && typeof value !== 'bigint') return test(column, operator, [value]);
  const round = operator === 'gt' || operator === 'lte' ? Math.floor : Math.ceil;
  const isInteger = column.type === 'integer';
  const limit = isInteger && typeof value === 'number' ? round(value) : value;
  const toValue = (): Value => (isInteger ? asNumberIfSafe(BigInt(limit)) : Number(limit));
  return boundInRange(column, operator, limit, rangeOf(column), toValue);
}

export function equalsAny(column: Column, values: readonly Value[]): Condition {
  if (column.type !== 'date' || column.isList) return test(column, 'in', [...new Set(values)]);
  return or(values.map((date) => and([isWithin(column, 'gte', date), isWithin(column, 'lte', date)])));
}

/** Matches the rows whose columns hold one of these tuples, which were read from records. */
export function hasKeyIn(columns: readonly Column[], tuples: readonly (readonly Value[])[]): Condition {
  // A transformer may give a date column's values another type, and then they can only be handed back as they are.
  const isAnyOf = (column: Column, values: readonly Value[]): Condition =>
    values.every(isDate) ? equalsAny(column, values) : test(column, 'in', values);
  const [only] = columns;
  if (only && columns.length === 1) return isAnyOf(only, tuples.flat());
  return or(tuples.map((tuple) => and(columns.map((column, index) => isAnyOf(column, [tuple[index] as Value])))));
}
