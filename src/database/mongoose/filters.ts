// Writes a test of one column as a MongoDB filter.
import { FieldsError, PolicyError } from '../../errors.js';
import { numberOf } from '../../policy/index.js';
import { type Dictionary, toList } from '../../utils.js';
import type { Operator, Test } from '../conditions/index.js';
import { keyText } from '../find/keys.js';
import type { DocumentColumn } from './columns.js';
import type { Filter, MongooseModel } from './mongoose.js';

const isEmpty = (filter: Filter): boolean => Object.keys(filter).length === 0;

export function allOf(filters: readonly Filter[]): Filter {
  const parts = filters.filter((filter) => !isEmpty(filter));
  return parts.length > 1 ? { $and: parts } : (parts[0] ?? {});
}

/** Unlike `$not`, it takes any filter. It holds where the document lacks the path. */
export const not = (filter: Filter): Filter => ({ $nor: [filter] });

/** MongoDB refuses a longer regular expression. */
const MAX_PATTERN_BYTES = 16_000;

const PATTERNS = {
  in: (text: string) => `^${text}\\z`,
  startsWith: (text: string) => `^${text}`,
  contains: (text: string) => text,
};

/** The same tests, for a default, which the database can't see. */
function passes(value: unknown, operator: Operator, given: readonly unknown[]): boolean {
  if (operator === 'in') return new Set(given.map((one) => keyText([one]))).has(keyText([value]));
  const [first] = given;
  if (operator === 'contains') return String(value).includes(first as string);
  if (operator === 'startsWith') return String(value).startsWith(first as string);
  const [one = NaN, limit = NaN] = [value, first].map((some) => numberOf(some) ?? Number(some));
  return { gt: one > limit, gte: one >= limit, lt: one < limit, lte: one <= limit }[operator as 'gt'];
}

export interface FilterOptions {
  /** The query may have a collation, so equal text takes a regular expression too, which ignores that. */
  readonly isCollated: boolean;
  /** The filter is for the app, and so Mongoose will cast it and sanitize it. */
  readonly willBeCast?: boolean;
}

export class FilterWriter {
  constructor(
    private readonly model: MongooseModel,
    private readonly options: FilterOptions,
  ) {}

  /** Applies operators to a path. They are marked as trusted, or `sanitizeFilter` would take them for a value. */
  where(path: string, operators: Dictionary): Filter {
    return { [path]: this.options.willBeCast ? this.model.base.trusted(operators) : operators };
  }

  /** @param prefix the path of the single subdocument that has the column, with its last dot */
  test({ column: given, operator, values }: Test, prefix: string): Filter {
    const column = given as DocumentColumn;
    const path = prefix + column.path;
    if (operator === 'unset') return this.where(path, { $exists: false });
    if (operator === 'null') return this.isNull(column, path);
    const cast = values.map((value) => this.cast(column, value));
    return this.compare(column, path, operator, cast);
  }

  /** @param values as the database holds them */
  compare(column: DocumentColumn, path: string, operator: Operator, values: readonly unknown[]): Filter {
    const stored = this.compareStored(column, path, operator, values);
    const isDecimalEquality = column.type === 'decimal' && operator === 'in';
    const holds = (value: unknown): boolean =>
      isDecimalEquality ? values.some((one) => numberOf(one) === numberOf(value)) : passes(value, operator, values);
    const holdsByDefault = toList(column.fallback).some(
      (value) => value !== undefined && value !== null && holds(value),
    );
    return holdsByDefault ? { $or: [stored, this.where(path, { $exists: false })] } : stored;
  }

  private compareStored(column: DocumentColumn, path: string, operator: Operator, values: readonly unknown[]): Filter {
    const { isCollated, willBeCast } = this.options;
    const meetsSetter = willBeCast && column.hasSetter;
    if (column.type !== 'text' && column.type !== 'enum') {
      if (meetsSetter) {
        throw new PolicyError(
          `resolveWhere() can't test "${path}", because Mongoose would run its setter on the filter's value.`,
        );
      }
      return this.where(path, operator === 'in' ? { $in: values } : { [`$${operator}`]: values[0] });
    }

    const byPattern = (): Filter =>
      this.where(path, { $in: values.map((text) => this.pattern(operator as 'in', text as string)) });
    // No setter is given a regular expression.
    if (operator !== 'in' || meetsSetter) return byPattern();
    const byValue = this.where(path, { $in: values });
    return isCollated ? allOf([byValue, byPattern()]) : byValue;
  }

  private isNull({ isList, fallback }: DocumentColumn, path: string): Filter {
    const hasDefault = fallback !== undefined && fallback !== null;
    return allOf([
      { [path]: null },
      hasDefault ? this.where(path, { $exists: true }) : {},
      // MongoDB would also match a list that has a null in it.
      isList ? not(this.where(path, { $type: 'array' })) : {},
    ]);
  }

  private pattern(operator: keyof typeof PATTERNS, text: string): object {
    const pattern = PATTERNS[operator](text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
    if (new TextEncoder().encode(pattern).length <= MAX_PATTERN_BYTES) {
      return new this.model.base.mongo.BSONRegExp(pattern);
    }
    throw new FieldsError('FIELDS_LIMIT', 'A text to look for is too long for the database.');
  }

  private cast({ type, valueType }: DocumentColumn, value: unknown): unknown {
    // Mongoose 8 refuses to cast some well-formed uuids.
    if (type === 'uuid') return new this.model.base.mongo.UUID(value as string);
    if (type !== 'objectId' && type !== 'decimal') return value;
    try {
      return valueType.cast(String(value));
    } catch {
      // Only a decimal gets here, since the form of an ObjectId has been checked.
      throw new FieldsError('FIELDS_SYNTAX', 'A decimal number has more than the 34 digits that the database holds.');
    }
  }
}
