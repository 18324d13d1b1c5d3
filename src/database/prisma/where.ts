// Writes conditions as Prisma's `where`, and joins them to the app's own.
import { FieldsError, PolicyError } from '../../errors.js';
import { type Dictionary, isObject, isThenable, toList } from '../../utils.js';
import type { Clause, Condition, Exists, Junction, Test, Value } from '../conditions/index.js';
import { TooManyValuesError } from '../find/adapter.js';
import type { PrismaColumn, PrismaTable } from './table.js';

/** Prisma puts the text into a LIKE pattern as it is. */
function literalPattern({ provider }: PrismaColumn, text: string): string {
  if (provider !== 'sqlite') return text.replace(/[\\%_]/g, '\\$&');
  // SQLite has an escape character only where a query names one, and Prisma names none.
  if (/[%_]/.test(text)) throw new FieldsError('FIELDS_SYNTAX', 'A filter can\'t search for "%" or "_" here.');
  return text;
}

/** A decimal goes as text, which Prisma doesn't round. */
function inputOf({ type }: PrismaColumn, value: Value): Value {
  return type === 'decimal' && typeof value === 'number' ? String(value) : value;
}

function isAnyOf(column: PrismaColumn, values: readonly Value[]): Dictionary {
  const { paddedLength } = column;
  const canBeHeld = (value: Value): boolean => paddedLength === undefined || [...String(value)].length === paddedLength;
  const inputs = values.filter(canBeHeld).map((value) => inputOf(column, value));
  if (column.isList) return { [column.path]: { hasSome: inputs } };
  // A boolean has no `in`.
  if (column.type === 'boolean' && inputs.length > 1) return { OR: inputs.map((one) => isAnyOf(column, [one])) };
  return { [column.path]: inputs.length === 1 ? { equals: inputs[0] } : { in: inputs } };
}

function comparisonOf({ operator, values }: Test, column: PrismaColumn): Dictionary {
  if (operator === 'in') return isAnyOf(column, values);
  const value = values[0] as Value;
  const isPattern = operator === 'contains' || operator === 'startsWith';
  return { [column.path]: { [operator]: isPattern ? literalPattern(column, String(value)) : inputOf(column, value) } };
}

function testOf(test: Test, isUnderNot: boolean): Dictionary {
  const column = test.column as PrismaColumn;
  const isNull = { [column.path]: { equals: null } };
  if (test.operator === 'null') return test.negated ? { NOT: isNull } : isNull;
  const holds = comparisonOf(test, column);
  // In SQL a comparison with NULL is neither true nor false. A list can be NULL too, which Prisma reads as empty.
  if (!column.nullable && !column.isList) return test.negated ? { NOT: holds } : holds;
  if (test.negated) return { OR: [{ NOT: holds }, isNull] };
  return isUnderNot ? { ...holds, NOT: isNull } : holds;
}

function existsOf({ relation, where, negated }: Exists, isUnderNot: boolean): Dictionary {
  if (relation.many) return { [relation.path]: { [negated ? 'none' : 'some']: clauseOf(where) } };
  return { [relation.path]: { [negated ? 'isNot' : 'is']: clauseOf(where, isUnderNot || negated) } };
}

function partsOf({ kind, parts }: Junction): Clause[] {
  return parts.flatMap((part) => (part.kind === kind ? partsOf(part) : part));
}

/** @param isUnderNot Prisma will put SQL's NOT around it, so it must be false where it would otherwise be NULL */
function clauseOf(condition: true | Clause, isUnderNot = false): Dictionary {
  if (condition === true) return {};
  if (condition.kind === 'test') return testOf(condition, isUnderNot);
  if (condition.kind === 'exists') return existsOf(condition, isUnderNot);
  return { [condition.kind.toUpperCase()]: partsOf(condition).map((part) => clauseOf(part, isUnderNot)) };
}

function countValues(condition: true | Clause): number {
  if (condition === true) return 0;
  if (condition.kind === 'test') return condition.values.length;
  if (condition.kind === 'exists') return countValues(condition.where);
  return condition.parts.reduce((sum, part) => sum + countValues(part), 0);
}

export function whereOf(condition: true | Clause, { name, maxValues }: PrismaTable): Dictionary {
  if (countValues(condition) <= maxValues) return clauseOf(condition);
  throw new TooManyValuesError(
    `A condition on ${name} has more than ${maxValues} values, which is too many for Prisma. ` +
      'Follow a relation with related(), in place of a long list of ids.',
  );
}

/** `OR: []` would do only at the top of a `where`. Anywhere else Prisma drops it. */
function matchesNothing({ primaryKey }: PrismaTable): Dictionary {
  const column = primaryKey.find(({ type }) => type !== 'boolean') ?? primaryKey[0];
  return { [column?.path ?? '']: { in: [] } };
}

/** `Prisma.skip` is known by its one method, since its class isn't exported. */
const isSkipped = (value: unknown): boolean =>
  value === undefined || (isObject(value) && typeof value.ifUndefined === 'function');

/** Prisma reads inherited keys too. */
function keysAndValuesOf(object: object): Dictionary {
  const copy: Dictionary = {};
  for (const key in object) copy[key] = (object as Dictionary)[key];
  return copy;
}

/**
 * The app's keys stay at the top, where an empty `OR` keeps its meaning. The condition goes under `AND`, where no key
 * that the app or an extension adds can replace it.
 */
export function mergeWhere(own: unknown = {}, condition: Condition, table: PrismaTable): Dictionary {
  if (!isObject(own) || Array.isArray(own) || isThenable(own)) {
    throw new PolicyError('A finder takes `where` as Prisma does, such as { id: 7 }.');
  }
  const where = keysAndValuesOf(own);
  if (condition === true) return where;
  const written = condition === false ? matchesNothing(table) : whereOf(condition, table);
  const added = toList(written.AND ?? written);
  return { ...where, AND: isSkipped(where.AND) ? added : [...toList(where.AND), ...added] };
}

/** For `findOneOrFail`, where a part that Prisma skips would find some other record. */
export function refuseSkippedParts(where: unknown): void {
  if (isSkipped(where)) {
    throw new PolicyError(
      'findOneOrFail() got a `where` with an undefined or Prisma.skip in it, which could match any record.',
    );
  }
  if (isObject(where) && !ArrayBuffer.isView(where)) Object.values(keysAndValuesOf(where)).forEach(refuseSkippedParts);
}
