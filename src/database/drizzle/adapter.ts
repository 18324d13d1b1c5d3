// Runs the finders' queries on Drizzle 0.45 and 1.0. Start here: table.ts describes the schema, sql.ts writes
// conditions, and queries.ts runs them. projection.ts, beside these, is `toDrizzle`, for queries that the app writes.
import { PolicyError } from '../../errors.js';
import { type Dictionary, put, remember } from '../../utils.js';
import { and, ascending, type Condition, hasKeyIn, type Relation, type Value } from '../conditions/index.js';
import type { Adapter, AdapterFactory, Query } from '../find/adapter.js';
import { keyOf, keyText } from '../find/keys.js';
import type { Model } from '../plan/model.js';
import type { Dialect } from '../sql/index.js';
import type { DrizzleColumn } from './column.js';
import { kindOf, type QueryBuilder } from './internals.js';
import { drizzleModel } from './model.js';
import { Queries, type SqlOf } from './queries.js';
import { columnsOf, refuseVersion } from './schema.js';
import { SELECTED, sqlOf, type SqlWriter } from './sql.js';
import { type DrizzleRelation, type DrizzleTable, tableOf } from './table.js';
import { AppWhere } from './where.js';

const DIALECTS: Record<string, Dialect> = { Pg: 'postgres', MySql: 'mysql', SQLite: 'sqlite' };

const PAIRS = 'fs_pairs';
const COUNT = 'fs_count';
const parentLabel = (index: number): string => `fs_parent${index}`;
const childLabel = (index: number): string => `fs_child${index}`;

const keyNamesOf = (table: DrizzleTable): string[] => table.requireKey().map(({ path }) => path);

const columnNamesOf = ({ load }: Query, table: DrizzleTable): string[] | undefined =>
  load.whole ? undefined : [...keyNamesOf(table), ...load.columns];

/** A key that Drizzle has rounded would find no row, or another record's. */
function keyValueOf(record: object, { path, type, isRounded }: DrizzleColumn, table: DrizzleTable): Value {
  const value = (record as Dictionary)[path] as Value;
  const isUnsafe = type !== 'float' && typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (!isRounded && !isUnsafe) return value;
  const fix = isRounded ? "mode: 'string', or a precision of 3" : "mode: 'bigint'";
  throw new PolicyError(`Drizzle rounds the key ${table.name}.${path} as it reads it. Give the column ${fix}.`);
}

function isOneOf(records: readonly object[], table: DrizzleTable): Condition {
  const key = table.requireKey();
  const tuples = records.map((record) => key.map((column) => keyValueOf(record, column, table)));
  return hasKeyIn(key, [...new Map(tuples.map((tuple) => [keyText(tuple), tuple])).values()]);
}

/** Joins the selected table to the keys of each parent and each related record that it gets, in the list's order. */
function joinPairs(sql: SqlWriter, parents: readonly object[], relation: DrizzleRelation, query: Query): string {
  const { source, target } = relation;
  const parent = sql.from(source.metadata);
  const child = sql.rowsOf(relation, parent.alias);
  const parentKey = source.requireKey().map((column) => sql.nameOf(column, parent.alias));
  const childKey = target.requireKey();
  const sort = query.sort.length > 0 ? query.sort : ascending(childKey);
  const orderOf = (alias: string): string =>
    sort
      .map(({ column, descending }) => `${sql.nameOf(column as DrizzleColumn, alias)} ${descending ? 'DESC' : 'ASC'}`)
      .join(', ');

  const selected = [
    ...parentKey.map((name, index) => `${name} AS ${parentLabel(index)}`),
    ...childKey.map((column, index) => `${sql.nameOf(column, child.alias)} AS ${childLabel(index)}`),
  ];
  const on = childKey.map((column, index) => `${PAIRS}.${childLabel(index)} = ${sql.nameOf(column, SELECTED)}`);
  if (query.limit !== undefined) {
    selected.push(
      `ROW_NUMBER() OVER (PARTITION BY ${parentKey.join(', ')} ORDER BY ${orderOf(child.alias)}) AS fs_number`,
    );
    on.push(`${PAIRS}.fs_number <= ${sql.bind(query.limit)}`);
  }
  const where = [
    ...child.where,
    sql.condition(isOneOf(parents, source), parent.alias),
    sql.condition(query.where, child.alias),
  ];
  const pairs = `SELECT ${selected.join(', ')} FROM ${parent.from}, ${child.from} WHERE ${where.join(' AND ')}`;
  return `JOIN (${pairs}) ${PAIRS} ON ${on.join(' AND ')} ORDER BY ${orderOf(SELECTED)}`;
}

class DrizzleAdapter implements Adapter {
  readonly isConcurrent: boolean;

  constructor(
    readonly model: Model,
    readonly table: DrizzleTable,
    private readonly queries: Queries,
    private readonly where: AppWhere,
  ) {
    this.isConcurrent = queries.isConcurrent;
  }

  find(query: Query & { limit: number; offset: number }): Promise<object[]> {
    const { table } = this;
    const { sort, limit, offset } = query;
    const where = this.where.and(query.where);
    return this.queries.find(table, { columns: columnNamesOf(query, table), where, sort, limit, offset });
  }

  async count(where: Condition): Promise<number> {
    const extras = { [COUNT]: sqlOf(this.queries, this.table, () => 'COUNT(*)') };
    const [row] = await this.queries.find(this.table, { columns: [], extras, where: this.where.and(where) });
    return Number(row?.[COUNT]);
  }

  toWhere(where: Condition): unknown {
    return this.where.resolve(where);
  }

  async findRelated(parents: readonly object[], relation: DrizzleRelation, query: Query): Promise<object[][]> {
    const { queries } = this;
    const { source, target } = relation;
    const parentKey = source.requireKey();
    const extras: Record<string, SqlOf> = {};
    for (const [index, { metadata }] of parentKey.entries()) {
      const label = parentLabel(index);
      extras[label] = () => queries.operators.sql.raw(`${PAIRS}.${label}`).mapWith(metadata);
    }
    const join = sqlOf(queries, target, (sql) => joinPairs(sql, parents, relation, query));
    const rows = await queries.findJoined(target, { columns: columnNamesOf(query, target), extras }, join);

    const labels = Object.keys(extras);
    const lists = new Map<string, object[]>();
    for (const row of rows) {
      // A copy is quicker to read than an object from which keys were deleted.
      const record = Object.fromEntries(Object.entries(row).filter(([name]) => !labels.includes(name)));
      remember(lists, keyText(labels.map((label) => row[label])), () => []).push(record);
    }
    return parents.map((parent) => lists.get(keyOf(parent, parentKey)) ?? []);
  }

  async countRelated(parents: readonly object[], relation: DrizzleRelation, where: Condition): Promise<number[]> {
    const count = sqlOf(this.queries, relation.source, (sql) => {
      const related = sql.rowsOf(relation, SELECTED);
      const conditions = [...related.where, sql.condition(where, related.alias)];
      return `(SELECT COUNT(*) FROM ${related.from} WHERE ${conditions.join(' AND ')})`;
    });
    const rows = await this.findAgain(relation.source, parents, true, { [COUNT]: count });
    return rows.map((row) => Number(row?.[COUNT] ?? 0));
  }

  async matches(table: DrizzleTable, records: readonly object[], where: Condition): Promise<boolean[]> {
    const rows = await this.findAgain(table, records, where);
    return rows.map((row) => row !== undefined);
  }

  attach(parent: object, relation: Relation, related: unknown): void {
    put(parent as Dictionary, relation.path, related);
  }

  /** Gives a row with the key and the extras for each record that matches, and undefined for the others. */
  private async findAgain(
    table: DrizzleTable,
    records: readonly object[],
    condition: Condition,
    extras?: Record<string, SqlOf>,
  ): Promise<(Dictionary | undefined)[]> {
    const { queries } = this;
    const both = and([isOneOf(records, table), condition]);
    const where = queries.whereOf(sqlOf(queries, table, (sql) => sql.condition(both, SELECTED)));
    const rows = await queries.find(table, { columns: keyNamesOf(table), extras, where });
    const byKey = new Map(rows.map((row) => [keyOf(row, table.primaryKey), row]));
    return records.map((record) => byKey.get(keyOf(record, table.primaryKey)));
  }
}

export const drizzleAdapter: AdapterFactory = (source, { where, isStrict }) => {
  const [, database, version] = /^(\w+?)(?:Async)?RelationalQueryBuilder(V2)?$/.exec(kindOf(source)) ?? [];
  if (database === undefined) return undefined;
  const dialect = DIALECTS[database];
  if (!dialect) {
    throw new PolicyError(
      `The finders work on PostgreSQL, MySQL, MariaDB and SQLite, and not on ${database}. Use toDrizzle().`,
    );
  }
  const builder = source as QueryBuilder;
  const config = builder.tableConfig;
  if (!config?.relations || !columnsOf(config) || !builder.schema) refuseVersion('its schema');
  const table = tableOf(config, builder, dialect);
  const queries = new Queries(builder, version === undefined);
  const appWhere = new AppWhere(where, table, queries);
  if (isStrict) appWhere.refuseSkippedParts();
  return new DrizzleAdapter(drizzleModel(builder), table, queries, appWhere);
};
