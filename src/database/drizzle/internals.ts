// The parts of Drizzle 0.45 and 1.0 that this folder reads. Most are private to Drizzle, so schema.ts and
// queries.ts check that they are there.
import { isObject } from '../../utils.js';

export const COLUMNS = Symbol.for('drizzle:Columns');
export const NAME = Symbol.for('drizzle:Name');
export const SCHEMA = Symbol.for('drizzle:Schema');
export const IS_TABLE = Symbol.for('drizzle:IsDrizzleTable');
export const EXTRA_CONFIG = Symbol.for('drizzle:ExtraConfigBuilder');
export const EXTRA_COLUMNS = Symbol.for('drizzle:ExtraConfigColumns');
/** In version 1, it stands for a part of a filter that is left out. */
export const EMPTY_FILTER = Symbol.for('drizzle:EmptyFilter');
const ENTITY_KIND = Symbol.for('drizzle:entityKind');

export interface Sql {
  readonly queryChunks: readonly unknown[];
  as(name: string): object;
  mapWith(decoder: unknown): Sql;
}

/** Drizzle's `sql`. */
export interface SqlTag {
  (text: TemplateStringsArray, ...chunks: unknown[]): Sql;
  raw(text: string): Sql;
  join(chunks: unknown[]): Sql;
  identifier(name: string): object;
  param(value: unknown, encoder?: Column): object;
}

/** What Drizzle hands to a callback, after the table. */
export interface Operators {
  readonly sql: SqlTag;
}

export interface Column {
  /** Its name in the database, except that 0.45 applies `casing` to it later. */
  readonly name: string;
  readonly table: Table;
  /** Drizzle's class for it, such as 'PgTimestampString'. */
  readonly columnType: string;
  /** What a row holds, such as 'date' before version 1 and 'object date' from then on. */
  readonly dataType: string;
  readonly notNull: boolean;
  readonly primary: boolean;
  readonly enumValues?: readonly string[];
  /** The item of an array, before version 1. */
  readonly baseColumn?: Column;
  /** The depth of an array, from version 1. */
  readonly dimensions?: number;
  /** The digits after a timestamp's seconds, on PostgreSQL and on MySQL. */
  readonly precision?: number;
  readonly fsp?: number;
  readonly mode?: string;
  readonly config?: { readonly customTypeParams?: { toDriver?: unknown; fromDriver?: unknown } };
  getSQLType(): string;
}

/** By property. */
export type Columns = Readonly<Record<string, Column>>;

export interface Table {
  readonly [COLUMNS]: Columns;
  readonly [NAME]: string;
  readonly [SCHEMA]?: string;
  readonly [IS_TABLE]?: boolean;
  readonly [EXTRA_CONFIG]?: (columns: unknown) => object;
  readonly [EXTRA_COLUMNS]?: unknown;
}

export interface RelationBefore1 {
  readonly sourceTable: Table;
  readonly referencedTable: Table;
  readonly relationName?: string;
  readonly config?: { readonly fields?: readonly Column[]; readonly references?: readonly Column[] };
}

export type ColumnReferences = readonly { readonly _?: { readonly column: Column } }[];

export interface RelationSince1 {
  readonly targetTableName: string;
  readonly sourceColumns?: ColumnReferences;
  readonly targetColumns?: ColumnReferences;
  readonly throughTable?: Table;
  readonly through?: { readonly source: ColumnReferences; readonly target: ColumnReferences };
  readonly where: unknown;
  /** The `where` was taken from the relation on the other side, and so is about the source. */
  readonly isFilterReversed?: boolean;
}

export interface TableConfig {
  readonly relations: Readonly<Record<string, RelationBefore1 | RelationSince1>>;
  /** Before version 1. */
  readonly tsName?: string;
  readonly columns?: Columns;
  /** From version 1. */
  readonly name?: string;
  readonly table?: Table;
}

/** What `db.query.<table>` knows of all the tables. */
export interface Schema {
  readonly schema?: Readonly<Record<string, TableConfig>>;
  /** Before version 1. */
  readonly fullSchema?: Readonly<Record<string, Table>>;
  readonly tableNamesMap?: Readonly<Record<string, string>>;
}

/** `db.query.<table>`. */
export interface QueryBuilder extends Schema {
  readonly tableConfig?: TableConfig;
  readonly dialect: {
    /** Before version 1. */
    readonly casing?: { getColumnCasing(column: Column): string };
    sqlToQuery(query: Sql): unknown;
  };
  readonly session?: { readonly client?: unknown };
  findMany(config: object): Query;
}

export interface Query extends PromiseLike<unknown> {
  toSQL(): unknown;
}

/** Drizzle's own name for an object's class, which a minifier leaves alone. It is empty for any other value. */
export function kindOf(value: unknown): string {
  const type = isObject(value) ? (value.constructor as { [ENTITY_KIND]?: string } | undefined) : undefined;
  return type?.[ENTITY_KIND] ?? '';
}
