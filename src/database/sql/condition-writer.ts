// Writes conditions as SQL. Names come from the ORM's schema, and every value is a bound parameter.
import { isDate } from '../../policy/index.js';
import type { Condition, Relation, Test, Value } from '../conditions/index.js';
import { DAY, type Dialect, type SqlColumn } from './columns.js';

/** The tables and conditions that lead from a record to its related ones. */
export interface RelatedRows {
  readonly alias: string;
  readonly from: string;
  readonly where: readonly string[];
}

const COMPARISONS = { gt: '>', gte: '>=', lt: '<', lte: '<=' };

const isAscii = (value: Value): boolean => !/[^\p{ASCII}]/u.test(String(value));

export abstract class ConditionWriter {
  constructor(protected readonly dialect: Dialect) {}

  /** Gives the text that stands for a parameter. */
  abstract bind(value: unknown): string;
  /** Binds a value in the form in which the ORM would store it in the column. */
  protected abstract bindStored(column: SqlColumn, value: Value): string;
  protected abstract nameOf(column: SqlColumn, alias: string): string;
  protected abstract rowsOf(relation: Relation, parent: string): RelatedRows;

  condition(condition: Condition, alias: string): string {
    if (typeof condition === 'boolean') return condition ? '1 = 1' : '1 = 0';
    switch (condition.kind) {
      case 'test':
        return this.test(condition, alias);
      case 'exists': {
        const related = this.rowsOf(condition.relation, alias);
        const inner = condition.where === true ? [] : [this.condition(condition.where, related.alias)];
        const query = `SELECT 1 FROM ${related.from} WHERE ${[...related.where, ...inner].join(' AND ')}`;
        return `${condition.negated ? 'NOT ' : ''}EXISTS (${query})`;
      }
      default: {
        const parts = condition.parts.map((part) => this.condition(part, alias));
        return `(${parts.join(condition.kind === 'and' ? ' AND ' : ' OR ')})`;
      }
    }
  }

  /** Binds values as one of PostgreSQL's arrays. */
  protected bindList(_column: SqlColumn, values: readonly Value[]): string {
    return this.bind(values.map(String));
  }

  private test(test: Test, alias: string): string {
    const column = test.column as SqlColumn;
    const name = this.nameOf(column, alias);
    if (test.operator === 'null' || test.operator === 'unset') return `${name} IS ${test.negated ? 'NOT ' : ''}NULL`;
    // MySQL widens a FLOAT to compare it, and then 0.1 is no longer 0.1.
    const operand = this.dialect === 'mysql' && column.sqlType === 'float' ? `(CAST(${name} AS CHAR) + 0)` : name;
    const holds = this.comparison(test, test.operator, column, operand);
    if (!test.negated) return holds;
    // MariaDB reads a uuid that its own type has no place for as null.
    if (this.dialect === 'mysql' && column.type === 'uuid') return `(${holds}) IS NOT TRUE`;
    return column.nullable ? `(NOT (${holds}) OR ${name} IS NULL)` : `NOT (${holds})`;
  }

  private comparison(
    { values }: Test,
    operator: Exclude<Test['operator'], 'null' | 'unset'>,
    column: SqlColumn,
    name: string,
  ): string {
    const [value = ''] = values;
    if (operator === 'in') return this.isIn(column, name, values);
    if (operator !== 'contains' && operator !== 'startsWith')
      return `${name} ${COMPARISONS[operator]} ${this.value(column, value)}`;
    const literal = String(value).replace(/[!%_]/g, '!$&');
    const operand = this.operandOfLike(column, name, value);
    return `${operand} LIKE ${this.bind(`${operator === 'contains' ? '%' : ''}${literal}%`)} ESCAPE '!'`;
  }

  private operandOfLike({ collation }: SqlColumn, name: string, value: Value): string {
    // MySQL refuses to compare a column with text that its character set can't hold.
    const mayNotFit = this.dialect === 'mysql' && !isAscii(value) && !collation?.startsWith('utf8mb4');
    if (mayNotFit) return `CONVERT(${name} USING utf8mb4)`;
    // PostgreSQL refuses LIKE under a collation that ignores case, and under every other it gives the same answer.
    const mayBeRefused = this.dialect === 'postgres' && collation !== undefined && collation !== 'C';
    return mayBeRefused ? `${name} COLLATE "default"` : name;
  }

  /** Where the collation may be lenient, one test can use an index and a second is exact. */
  private isIn(column: SqlColumn, name: string, values: readonly Value[]): string {
    if (column.isList) {
      const overlaps = (operand: string): string => `${operand} && ${this.bindList(column, values)}`;
      const isLenient = column.type === 'text' && (column.sqlType === 'citext' || column.collation !== undefined);
      return isLenient ? `(${overlaps(name)} AND ${overlaps(`CAST(${name} AS text[]) COLLATE "C"`)})` : overlaps(name);
    }
    const isIn = (operand: string): string =>
      `${operand} IN (${values.map((one) => this.value(column, one)).join(', ')})`;
    if (column.type !== 'text') return isIn(name);
    switch (this.dialect) {
      case 'sqlite':
        return isIn(`${name} COLLATE BINARY`);
      case 'mysql': {
        const exact = isIn(`CAST(CONVERT(${name} USING utf8mb4) AS BINARY)`);
        return values.every(isAscii) ? `(${isIn(name)} AND ${exact})` : exact;
      }
      case 'postgres': {
        if (column.collation === undefined && !/^(citext|character)$/.test(column.sqlType)) return isIn(name);
        // Unlike a cast, `concat` keeps the padding that a `character(n)` is read with.
        const text = column.sqlType === 'character' ? `concat(${name})` : `CAST(${name} AS text)`;
        // Without COALESCE, the planner would expect the second test to drop nearly every row, and pick another index.
        return `(${isIn(name)} AND COALESCE(${isIn(`${text} COLLATE "C"`)}, FALSE))`;
      }
    }
  }

  private value(column: SqlColumn, value: Value): string {
    // An ORM or its driver may take the day in the server's zone.
    if (column.dateStep === DAY && isDate(value)) return this.bind(value.toISOString().slice(0, 10));
    const stored = typeof value === 'bigint' ? String(value) : value;
    const parameter = this.bindStored(column, stored);
    // MySQL would compare a number with text as two floats.
    const isNumberAsText = typeof stored === 'string' && (column.type === 'integer' || column.type === 'decimal');
    return this.dialect === 'mysql' && isNumberAsText ? `CAST(${parameter} AS DECIMAL(65, 30))` : parameter;
  }
}
