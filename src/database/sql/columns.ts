import type { Column } from '../conditions/index.js';

export type Dialect = 'postgres' | 'mysql' | 'sqlite';

export interface SqlColumn extends Column {
  /** As the database names it, with no length or precision. */
  readonly sqlType: string;
  /** Its own collation. It is 'unknown' where the ORM can't say whether it has one. */
  readonly collation?: string;
}

export const DAY = 86_400_000;

const TYPES: [RegExp, Column['type']][] = [
  [/range$/, 'other'],
  [/^bool/, 'boolean'],
  [/^(tiny|small|medium|big)?int(eger|[248])?$|^unsigned big int$/, 'integer'],
  [/^(decimal|numeric)$/, 'decimal'],
  [/^(real|float|double)/, 'float'],
  [/^(date|timestamp)/, 'date'],
  [/^uuid$/, 'uuid'],
  [/char|text$|^clob$|^string$/, 'text'],
];

/** PostgreSQL refuses to compare a column with a number that it couldn't hold. */
const POSTGRES_RANGES: Record<string, Column['range']> = {
  smallint: [-32_768, 32_767],
  integer: [-(2 ** 31), 2 ** 31 - 1],
  real: [-3.4e38, 3.4e38],
};

export function typeOfSql(sqlType: string, isList: boolean): Column['type'] {
  const type = TYPES.find(([pattern]) => pattern.test(sqlType))?.[1] ?? 'other';
  return isList && type === 'date' ? 'other' : type;
}

export function rangeOfSql(sqlType: string, dialect: Dialect, isUnsigned: boolean): Column['range'] {
  if (dialect === 'postgres') return POSTGRES_RANGES[sqlType];
  return isUnsigned && typeOfSql(sqlType, false) === 'integer' ? [0, 2n ** 64n - 1n] : undefined;
}
