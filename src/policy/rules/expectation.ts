// What `is` expects, and how a record's value is compared with it.
import { isPlainObject, toList } from '../../utils.js';
import { idsOf } from './ids.js';
import { anyTruth, type Truth } from './truth.js';
import { booleanOf, isDate, isDecimal, isObjectId, numberOf, timeOf } from './values.js';

/** An ObjectId is kept as its hex text, which compares alike. */
export type Constant = string | number | bigint | boolean | Date | null;

export const BOUNDS = ['gt', 'gte', 'lt', 'lte'] as const;

export interface Bound {
  readonly operator: (typeof BOUNDS)[number];
  readonly limit: number | bigint | Date;
}

/** Any one of some values, or all of some bounds. */
export type Expectation = { readonly values: readonly Constant[] } | { readonly bounds: readonly Bound[] };

/** Dates are copied, so that a rule can't change after it is written. */
function toConstant(value: unknown): Constant | undefined {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number' || typeof value === 'bigint') return numberOf(value);
  if (isObjectId(value)) return value.toHexString();
  return isDate(value) && timeOf(value) !== undefined ? new Date(value.getTime()) : undefined;
}

function toLimit(value: unknown): Bound['limit'] | undefined {
  const time = timeOf(value);
  return time === undefined ? numberOf(value) : new Date(time);
}

function readBounds(given: Record<string, unknown>): Expectation | string {
  const bounds: Bound[] = [];
  for (const [name, value] of Object.entries(given)) {
    const operator = BOUNDS.find((one) => one === name);
    if (!operator) return `the unknown bound "${name}". Use ${BOUNDS.join(', ')}`;
    const limit = toLimit(value);
    if (limit === undefined) return `a bound "${name}" that is no number or date`;
    bounds.push({ operator, limit });
  }
  if (bounds.length === 0) return `empty bounds. Give it one of ${BOUNDS.join(', ')}`;
  if (new Set(bounds.map(({ limit }) => isDate(limit))).size > 1) return 'bounds that mix numbers and dates';
  return { bounds };
}

/** Reads the second argument of `is`. Where that is no good, it gives the words that say what it is instead. */
export function readExpectation(given: unknown): Expectation | string {
  if (isPlainObject(given) && !isObjectId(given)) return readBounds(given);
  const values: Constant[] = [];
  for (const value of toList(given)) {
    if (value === undefined) return 'undefined. To ask for an empty column, give it null';
    const constant = toConstant(value);
    if (constant === undefined) return 'a value that is no string, number, BigInt, boolean, Date, ObjectId or null';
    values.push(constant);
  }
  return { values };
}

function same<T>(a: T | undefined, b: T | undefined): Truth {
  return a === undefined || b === undefined ? undefined : a === b;
}

/** A driver may give the number 5 in a decimal column as '5.00'. */
const isFractionText = (value: unknown): boolean => typeof value === 'string' && /^-?\d+\.\d+$/.test(value);

function equals(value: unknown, expected: Constant): Truth {
  if (value === null || expected === null) return value === expected;
  if (typeof value === 'boolean' || typeof expected === 'boolean') return same(booleanOf(value), booleanOf(expected));
  if (isDate(value) || isDate(expected)) return same(timeOf(value), timeOf(expected));
  if (value === '') return expected === '';
  if (isDecimal(value) || (isFractionText(value) && typeof expected !== 'string')) {
    const expectedNumber = numberOf(expected);
    return expectedNumber === undefined ? undefined : String(numberOf(value)) === String(expectedNumber);
  }
  const ids = idsOf(value);
  return ids.length === 0 ? undefined : ids.includes(String(expected));
}

function isWithin(value: unknown, { operator, limit }: Bound): Truth {
  const actual = isDate(limit) ? timeOf(value) : numberOf(value);
  if (actual === undefined) return undefined;
  const edge = isDate(limit) ? limit.getTime() : limit;
  if (operator === 'gt') return actual > edge;
  if (operator === 'gte') return actual >= edge;
  return operator === 'lt' ? actual < edge : actual <= edge;
}

/** Whether one value of a record is as expected. A value that can't be compared is a doubt. */
export function meets(value: unknown, expectation: Expectation): Truth {
  if ('values' in expectation) return anyTruth(expectation.values.map((expected) => equals(value, expected)));
  if (value === null) return false;
  const truths = expectation.bounds.map((bound) => isWithin(value, bound));
  return truths.includes(undefined) ? undefined : !truths.includes(false);
}
