// Checks the app's own `where`, and adds a condition to it.
import { PolicyError } from '../../errors.js';
import { isObject, isPlainObject } from '../../utils.js';
import type { Condition } from '../conditions/index.js';
import type * as orm from './internals.js';
import { COLUMNS, EMPTY_FILTER } from './internals.js';
import type { Queries } from './queries.js';
import { SELECTED, sqlOf } from './sql.js';
import type { DrizzleTable } from './table.js';

type Callback = (table: unknown, operators: orm.Operators) => unknown;

const isSql = (value: unknown): boolean => isObject(value) && typeof value.getSQL === 'function';

/** What `resolveWhere` gives on version 1 is a filter object too, though not a plain one. */
const isFilter = (value: unknown): value is object =>
  isPlainObject(value) || (isObject(value) && Object.hasOwn(value, 'RAW'));

/** Whether some SQL compares with undefined, as `eq(tickets.id, undefined)` does. */
function bindsUndefined(chunk: unknown): boolean {
  if (Array.isArray(chunk)) return chunk.some(bindsUndefined);
  if (!isObject(chunk)) return false;
  return 'encoder' in chunk ? chunk.value === undefined : bindsUndefined(chunk.queryChunks);
}

const isIncomplete = (sql: unknown): boolean => sql === undefined || bindsUndefined(sql);

/** Whether version 1 would pass over a part of a column's filter, as it does over a bare Date, which has no keys. */
function skipsTest(filter: unknown): boolean {
  if (!isObject(filter)) return false;
  const tests = Object.entries(filter);
  const isSkipped = ([operator, value]: [string, unknown]): boolean => {
    if (operator === 'isNull' || operator === 'isNotNull') return !value;
    return ['AND', 'OR', 'NOT'].includes(operator) && [value].flat().some(skipsTest);
  };
  return tests.length === 0 || tests.some(isSkipped);
}

/** Whether version 1 would pass over a part of a filter, other than one that the app marked with `EmptyFilter`. */
function skipsPart(filter: unknown, table: DrizzleTable, operators: orm.Operators): boolean {
  if (filter === EMPTY_FILTER || typeof filter === 'boolean') return false;
  if (!isFilter(filter) || Object.keys(filter).length === 0) return true;
  return Object.entries(filter).some(([key, value]: [string, unknown]) => {
    if (key === 'RAW')
      return isIncomplete(typeof value === 'function' ? (value as Callback)(table.metadata, operators) : value);
    const property = table.property(key);
    if (property?.kind === 'column') return skipsTest(value);
    return [value].flat().some((part) => skipsPart(part, property?.target ?? table, operators));
  });
}

/** The app's own condition: SQL or a callback before version 1, and a filter object from then on. */
export class AppWhere {
  private readonly where: unknown;

  constructor(
    given: unknown,
    private readonly table: DrizzleTable,
    private readonly queries: Queries,
  ) {
    const { isBefore1 } = queries;
    const value = isBefore1 ? this.sqlAt(table.metadata[COLUMNS], given) : given;
    const isEmpty = value === undefined || value === null || value === EMPTY_FILTER;
    this.where = isEmpty ? undefined : given;
    if (isEmpty || (isBefore1 ? isSql(value) : isFilter(value))) return;
    // Version 1 itself would take a callback for no condition at all.
    throw new PolicyError(
      isBefore1
        ? 'On Drizzle 0.45, `where` is SQL, such as eq(tickets.id, 1), or a callback that gives it.'
        : 'On Drizzle 1, `where` is a filter object. For SQL, write { RAW: (table) => eq(table.id, 1) }.',
    );
  }

  /** For `findOneOrFail`, where a part that Drizzle skips would find some other record. */
  refuseSkippedParts(): void {
    const { where, table, queries } = this;
    const isSkipped = queries.isBefore1
      ? isIncomplete(this.sqlAt(table.metadata[COLUMNS], where))
      : skipsPart(where, table, queries.operators);
    if (!isSkipped) return;
    throw new PolicyError(
      'findOneOrFail() got a `where` with a part that is undefined, or that Drizzle would skip, such as {} or a ' +
        'Date with no operator.',
    );
  }

  /** The option `where` of a query for the rows that pass the condition too. */
  and(condition: Condition): unknown {
    const { where, table, queries } = this;
    if (condition === true) return where;
    const ours = sqlOf(queries, table, (writer) => writer.condition(condition, SELECTED));
    if (where === undefined) return queries.whereOf(ours);
    if (!queries.isBefore1) return { AND: [where, queries.whereOf(ours)] };
    return queries.whereOf((columns) => this.both(this.sqlAt(columns, where), ours(columns)));
  }

  /**
   * Gives SQL, for `select()` and `$count()`. From version 1 `findMany` takes only filter objects, and reads their own
   * keys. So there the result inherits from the SQL, and its one key holds the same condition.
   */
  resolve(condition: Condition): unknown {
    const sql = this.toSql(condition, this.table.metadata[COLUMNS]);
    if (this.queries.isBefore1) return sql;
    const RAW = (table: orm.Table): orm.Sql => this.toSql(condition, table[COLUMNS]);
    return Object.assign(Object.create(sql) as object, { RAW });
  }

  private toSql(condition: Condition, columns: orm.Columns): orm.Sql {
    const { where, table, queries } = this;
    const ours = sqlOf(queries, table, (writer) => `(${writer.condition(condition, SELECTED)})`)(columns);
    if (where === undefined) return ours;
    if (queries.isBefore1 && isSql(where)) return this.both(where, ours);
    // A callback or a filter object is written for the alias that `findMany` gives the table.
    const subquery = sqlOf(queries, table, (writer) => writer.passes(where, table, SELECTED));
    return this.both(subquery(columns), ours);
  }

  /** Before version 1, Drizzle's own `and()` puts no brackets round a raw `a or b`. */
  private both(apps: unknown, ours: orm.Sql): orm.Sql {
    return this.queries.operators.sql`((${apps}) and ${ours})`;
  }

  private sqlAt(columns: orm.Columns, where: unknown): unknown {
    return typeof where === 'function' ? (where as Callback)(columns, this.queries.operators) : where;
  }
}
