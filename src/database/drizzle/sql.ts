// Gives the SQL writer Drizzle's names, joins and parameters.
import { PolicyError } from '../../errors.js';
import { isDate } from '../../policy/index.js';
import type { Value } from '../conditions/index.js';
import { TooManyValuesError } from '../find/adapter.js';
import { ConditionWriter, type Dialect, type RelatedRows } from '../sql/index.js';
import type { DrizzleColumn } from './column.js';
import type * as orm from './internals.js';
import type { Queries, SqlOf } from './queries.js';
import type { ColumnPairs } from './schema.js';
import type { DrizzleRelation, DrizzleTable } from './table.js';

/** Stands for the table that Drizzle's query selects from, whose alias is Drizzle's to choose. */
export const SELECTED = 'selected';

/** Stands on both sides of a chunk's number. Names and values are kept out of the text, so they can't fake a mark. */
const MARK = '\0';

/** A little under what each database binds, which leaves room for the app's own `where`. */
const MAX_VALUES: Record<Dialect, number> = { postgres: 65_000, mysql: 65_000, sqlite: 32_000 };

/** Writes text in which names and values are only marked, and then turns it into Drizzle's SQL. */
export class SqlWriter extends ConditionWriter {
  private readonly chunks: unknown[] = [];
  private readonly sql: orm.SqlTag;
  private aliases = 0;
  private values = 0;

  /** @param selected the columns of the table that `SELECTED` stands for */
  constructor(
    private readonly queries: Queries,
    dialect: Dialect,
    private readonly selected: orm.Columns,
  ) {
    super(dialect);
    this.sql = queries.operators.sql;
  }

  toSql(text: string): orm.Sql {
    const { sql, chunks } = this;
    const parts = text.split(MARK).map((part, index) => (index % 2 === 0 ? sql.raw(part) : chunks[Number(part)]));
    // In `extras`, 0.45 drops the table's name from each column that isn't nested like this.
    return sql`${sql.join(parts)}`;
  }

  bind(value: unknown, encoder?: orm.Column): string {
    if (++this.values > MAX_VALUES[this.dialect]) {
      throw new TooManyValuesError('A condition has more values than the database takes in one query.');
    }
    return this.mark(this.sql.param(value, encoder));
  }

  /** A table under a new alias. */
  from(table: orm.Table): { alias: string; from: string } {
    const alias = `fs_${this.aliases++}`;
    return { alias, from: `${this.mark(table)} ${alias}` };
  }

  nameOf({ metadata }: DrizzleColumn, alias: string): string {
    return this.column(metadata, alias);
  }

  rowsOf({ source, target, join }: DrizzleRelation, parent: string): RelatedRows {
    const { on, junction, filter } = join;
    const { alias, from } = this.from(target.metadata);
    const [filtered, filteredAlias] = filter?.isOfSource ? [source, parent] : [target, alias];
    const filters = filter ? [this.passes(filter.where, filtered, filteredAlias)] : [];
    if (!junction) return { alias, from, where: [...this.equal(on, parent, alias), ...filters] };
    const between = this.from(junction.table);
    const links = [...this.equal(on, parent, between.alias), ...this.equal(junction.on, between.alias, alias)];
    return { alias, from: `${from}, ${between.from}`, where: [...links, ...filters] };
  }

  /** Holds where a row passes a `where` of `findMany`, which Drizzle only writes as part of a whole query. */
  passes(where: unknown, table: DrizzleTable, alias: string): string {
    const key = table.requireKey();
    const keys = this.queries.build(table, { columns: key.map(({ path }) => path), where });
    return `(${key.map((column) => this.nameOf(column, alias)).join(', ')}) IN ${this.mark(keys)}`;
  }

  protected bindStored({ metadata, holdsDate }: DrizzleColumn, value: Value): string {
    if (!isDate(value) || holdsDate) return this.bind(value, metadata);
    // Text with no zone counts as UTC, as it does for Drizzle and for rules. MySQL takes no zone.
    const text = value.toISOString();
    return this.bind(this.dialect === 'postgres' ? text : text.slice(0, -1).replace('T', ' '), metadata);
  }

  protected override bindList({ metadata }: DrizzleColumn, values: readonly Value[]): string {
    return this.bind(values, metadata);
  }

  private equal(pairs: ColumnPairs, left: string, right: string): string[] {
    return pairs.map(([one, other]) => `${this.column(one, left)} = ${this.column(other, right)}`);
  }

  /** 0.45 puts every column object in a `where` under the selected table's alias, so other tables go by name. */
  private column(column: orm.Column, alias: string): string {
    if (alias !== SELECTED) return `${alias}.${this.mark(this.sql.identifier(this.queries.nameOf(column)))}`;
    const own = Object.values(this.selected).find(({ name }) => name === column.name);
    if (own) return this.mark(own);
    throw new PolicyError(`A relation joins on the column "${column.name}", which its table doesn't have.`);
  }

  private mark(chunk: unknown): string {
    return `${MARK}${this.chunks.push(chunk) - 1}${MARK}`;
  }
}

/** Makes SQL for a query of the table, once Drizzle has said what its columns are called there. */
export function sqlOf(queries: Queries, table: DrizzleTable, write: (writer: SqlWriter) => string): SqlOf {
  return (columns) => {
    const writer = new SqlWriter(queries, table.dialect, columns);
    return writer.toSql(write(writer));
  };
}
