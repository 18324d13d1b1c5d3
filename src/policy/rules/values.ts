// Reads the numbers, dates and booleans that database drivers give, in whatever form they give them.
import { isObject } from '../../utils.js';

const NUMERIC = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const INTEGER = /^[+-]?\d+$/;
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d(?::?\d\d)?)?)?$/;

/** `instanceof` would miss a Date from another realm, such as Jest's. */
export const isDate = (value: unknown): value is Date => Object.prototype.toString.call(value) === '[object Date]';

export const isObjectId = (value: unknown): value is { toHexString(): string } =>
  isObject(value) && typeof value.toHexString === 'function';

/** A number from decimal.js, which Prisma uses too, from a library like it, or from MongoDB's driver. */
export function isDecimal(value: unknown): value is { toString(): string } {
  if (!isObject(value)) return false;
  return typeof value.toFixed === 'function' || /^(Decimal128|Long|Double|Int32)$/.test(String(value._bsontype));
}

/** A number, a BigInt, a Decimal or numeric text as a number. A large integer stays exact as a BigInt. */
export function numberOf(value: unknown): number | bigint | undefined {
  if (typeof value === 'bigint') return value;
  if (typeof value === 'number') return Number.isNaN(value) ? undefined : value;
  const text = isDecimal(value) ? value.toString() : value;
  if (typeof text !== 'string' || !NUMERIC.test(text)) return undefined;
  const number = Number(text);
  return INTEGER.test(text) && !Number.isSafeInteger(number) ? BigInt(text) : number;
}

/** The time of a Date or of ISO text. Text with no zone is UTC, so that the answer is the same on every server. */
export function timeOf(value: unknown): number | undefined {
  if (isDate(value)) return Number.isNaN(value.getTime()) ? undefined : value.getTime();
  const [, day, clock = '00:00', zone = 'Z'] = (typeof value === 'string' && ISO_DATE.exec(value)) || [];
  if (day === undefined) return undefined;
  // JavaScript takes February 30 for a day in March.
  if (new Date(day).getUTCDate() !== Number(day.slice(-2))) return undefined;
  const offset = zone === 'Z' ? zone : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
  return timeOf(new Date(`${day}T${clock}${offset}`));
}

/** A boolean, or the 0 or 1 that some drivers give for one. */
export function booleanOf(value: unknown): boolean | undefined {
  if (typeof value === 'boolean') return value;
  if (value === 0 || value === 0n || value === '0') return false;
  if (value === 1 || value === 1n || value === '1') return true;
  return undefined;
}
