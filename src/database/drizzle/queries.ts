// Runs every query through Drizzle's own `findMany`, so that the app's logger sees it and its rows are decoded as usual.
// This is where the two versions' options differ.
import { PolicyError } from '../../errors.js';
import { type Dictionary, isObject, remember } from '../../utils.js';
import type { OrderBy } from '../conditions/index.js';
import type * as orm from './internals.js';
import { COLUMNS } from './internals.js';
import { refuseVersion } from './schema.js';
import type { DrizzleTable } from './table.js';

/** Drizzle gives the table an alias of its own, and these are its columns under that alias. */
export type SqlOf = (columns: orm.Columns) => orm.Sql;

export interface Select {
  /** Properties. Without them, every column is selected. */
  readonly columns?: readonly string[];
  readonly extras?: Readonly<Record<string, SqlOf>>;
  /** As this version of Drizzle takes it. */
  readonly where?: unknown;
  readonly sort?: readonly OrderBy[];
  readonly limit?: number;
  readonly offset?: number;
}

const mapValues = <From, To>(values: Record<string, From>, map: (value: From, key: string) => To): Record<string, To> =>
  Object.fromEntries(Object.entries(values).map(([key, value]) => [key, map(value, key)]));

/** An object that is like another but for some properties. The other one is left as it is. */
const derive = <T extends object>(base: T, changes: object): T => Object.assign(Object.create(base) as T, changes);

const operatorsByBuilder = new WeakMap<object, orm.Operators>();

export class Queries {
  /** What Drizzle hands to a `where` callback. Taking them from there spares importing Drizzle. */
  readonly operators: orm.Operators;

  constructor(
    private readonly source: orm.QueryBuilder,
    readonly isBefore1: boolean,
  ) {
    if (typeof source.dialect?.sqlToQuery !== 'function') refuseVersion('its dialect');
    this.operators = remember(operatorsByBuilder, source.constructor, () => this.readOperators());
  }

  /** Only a pool runs queries side by side. The client of postgres.js is a function, and queues them itself. */
  get isConcurrent(): boolean {
    const client = this.source.session?.client;
    return typeof client === 'function' || (isObject(client) && /Pool$/.test(client.constructor?.name));
  }

  /** The column's name in the database. */
  nameOf(column: orm.Column): string {
    if (!this.isBefore1) return column.name;
    return this.source.dialect.casing?.getColumnCasing(column) ?? refuseVersion('its casing');
  }

  /** Gives a condition as the option `where`. */
  whereOf(sqlOf: SqlOf): unknown {
    return this.isBefore1 ? sqlOf : { RAW: this.callbackOf(sqlOf) };
  }

  find(table: DrizzleTable, select: Select): Promise<Dictionary[]> {
    return rowsOf(this.build(table, select));
  }

  /**
   * `findMany` has no joins, and its `with` passes rows through JSON, which on 0.45 rounds big integers. So Drizzle
   * writes the SELECT and the FROM, and the remaining clauses are added to its statement.
   */
  findJoined(table: DrizzleTable, select: Pick<Select, 'columns' | 'extras'>, rest: SqlOf): Promise<Dictionary[]> {
    const { dialect } = this.source;
    const { sql } = this.operators;
    let aliased: orm.Columns | undefined;
    const extras = mapValues(select.extras ?? {}, (sqlOf) => (columns: orm.Columns) => sqlOf((aliased = columns)));
    const sqlToQuery = (start: orm.Sql): unknown =>
      dialect.sqlToQuery(sql`${start} ${rest(aliased ?? refuseVersion("a table's alias"))}`);
    return rowsOf(this.build(table, { ...select, extras }, derive(dialect, { sqlToQuery })));
  }

  /** A query that doesn't run until it is awaited. */
  build(table: DrizzleTable, select: Select, dialect = this.source.dialect): orm.Query {
    const { columns, extras, where, sort, limit, offset } = select;
    const { sql } = this.operators;
    const config: Dictionary = { limit, offset: offset === 0 ? undefined : offset };
    if (columns) config.columns = Object.fromEntries(columns.map((name) => [name, true]));
    if (extras) config.extras = this.extrasOf(extras);
    // Version 1 refuses a `where` that is undefined.
    if (where !== undefined) config.where = where;
    if (sort) {
      config.orderBy = this.callbackOf((aliased) =>
        sort.map(({ column, descending }) => sql`${aliased[column.path]} ${sql.raw(descending ? 'desc' : 'asc')}`),
      );
    }
    // The source has no way to its `db`, so a related table borrows the source's session.
    return derive(this.source, { table: table.metadata, tableConfig: table.config, dialect }).findMany(config);
  }

  private extrasOf(extras: Record<string, SqlOf>): unknown {
    if (!this.isBefore1) return mapValues(extras, (sqlOf) => this.callbackOf(sqlOf));
    return (columns: orm.Columns) => mapValues(extras, (sqlOf, name) => sqlOf(columns).as(name));
  }

  /** Before version 1 a callback is given the columns, and from then on the table. */
  private callbackOf<T>(make: (columns: orm.Columns) => T): unknown {
    return this.isBefore1 ? make : (table: orm.Table) => make(table[COLUMNS]);
  }

  private readOperators(): orm.Operators {
    let found: orm.Operators | undefined;
    const where = (_table: unknown, operators: orm.Operators): undefined => void (found = operators);
    this.source.findMany({ where: this.isBefore1 ? where : { RAW: where } }).toSQL();
    return found?.sql ? found : refuseVersion('its operators');
  }
}

async function rowsOf(query: orm.Query): Promise<Dictionary[]> {
  const rows = await query;
  if (Array.isArray(rows)) return rows as Dictionary[];
  throw new PolicyError("The finders need a Drizzle driver whose queries can be awaited, which Effect's can't.");
}
