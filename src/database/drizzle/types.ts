// Reads Drizzle's own types off `db.query.<table>`, since none can be imported.

/** Drizzle's `db.query.<table>`. */
export interface DrizzleSource {
  findMany(config?: never): { toSQL(): unknown };
}

type WhereOption<S> = S extends { findMany(config?: infer Config): unknown }
  ? Config extends { where?: infer Where }
    ? Where
    : never
  : never;

/** Version 1 takes filter objects, and its callback is their `RAW`. */
type RawOption<Where> = Where extends unknown ? ('RAW' extends keyof Where ? Where['RAW'] : never) : never;

type RowOf<Columns> = {
  [Name in keyof Columns]: Columns[Name] extends { _: { data: infer Data; notNull: infer NotNull } }
    ? Data | (NotNull extends true ? never : null)
    : never;
};

/** Drizzle types the result of `and()` as possibly undefined, so `findOneOrFail` can only refuse that at run time. */
type TypesBefore1<Callback, Where> = Callback extends (columns: infer Columns, operators: never) => infer Sql
  ? { record: RowOf<Columns>; where: Where | undefined; resolvedWhere: NonNullable<Sql> }
  : never;

type TypesSince1<Callback, Where> = Callback extends (table: infer Table, operators: never) => infer Sql
  ? {
      record: Table extends { $inferSelect: infer Row } ? Row : never;
      where: Where;
      resolvedWhere: Exclude<Sql, symbol> & { RAW: Callback };
    }
  : never;

export type DrizzleTypes<S> = S extends DrizzleSource
  ? TypesBefore1<WhereOption<S>, WhereOption<S>> | TypesSince1<RawOption<WhereOption<S>>, WhereOption<S>>
  : never;
