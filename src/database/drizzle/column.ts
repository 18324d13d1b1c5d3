// Describes a Drizzle column to the finders.
import { DAY, type Dialect, rangeOfSql, type SqlColumn, typeOfSql } from '../sql/index.js';
import type * as orm from './internals.js';

export interface DrizzleColumn extends SqlColumn {
  readonly metadata: orm.Column;
  /** Rows hold it as a Date, and not as text. */
  readonly holdsDate: boolean;
  /** The database keeps microseconds of it, which that Date drops. */
  readonly isRounded: boolean;
}

const SERIALS: Record<string, string> = { smallserial: 'smallint', serial: 'integer', bigserial: 'bigint' };

/** Turns `numeric(8, 2)` into `numeric`, and `int unsigned` into `int`. */
function plainTypeOf(column: orm.Column, dialect: Dialect): string {
  const declared = column.getSQLType().toLowerCase();
  const sqlType = declared.replace(/ ?\(.*\)| unsigned/g, '');
  if (dialect === 'mysql') return sqlType === 'serial' ? 'bigint' : sqlType;
  return sqlType === 'char' ? 'character' : (SERIALS[sqlType] ?? sqlType);
}

function typeOf(item: orm.Column, sqlType: string, isList: boolean): SqlColumn['type'] {
  if (item.columnType.includes('Enum')) return 'enum';
  // SQLite stores both of these as integers.
  if (item.columnType === 'SQLiteBoolean') return 'boolean';
  if (item.columnType === 'SQLiteTimestamp') return 'date';
  return typeOfSql(sqlType, isList);
}

function problemOf(item: orm.Column, sqlType: string): string | undefined {
  if (item.columnType.includes('Custom')) {
    const custom = item.config?.customTypeParams;
    if (!custom || custom.fromDriver || custom.toDriver) return 'has a custom type that converts its values';
  }
  const isNested = /json|array|point|line|geometry/.test(item.dataType) || (item.dimensions ?? 0) > 1;
  return isNested || /^jsonb?$|\]$/.test(sqlType) ? 'holds JSON or several values as one' : undefined;
}

function dateStepOf({ columnType, mode }: orm.Column, sqlType: string): number | undefined {
  if (sqlType === 'date') return DAY;
  return columnType === 'SQLiteTimestamp' && mode === 'timestamp' ? 1000 : undefined;
}

export function columnOf(path: string, metadata: orm.Column, dialect: Dialect): DrizzleColumn {
  const item = metadata.baseColumn ?? metadata;
  const isList = item !== metadata || (metadata.dimensions ?? 0) > 0;
  const sqlType = plainTypeOf(item, dialect);
  const type = typeOf(item, sqlType, isList);
  const holdsDate = /^(object )?date$/.test(item.dataType);
  const digits = dialect === 'postgres' ? (item.precision ?? 6) : (item.fsp ?? 0);
  return {
    kind: 'column',
    path,
    type,
    nullable: !metadata.notNull,
    isList,
    members: item.enumValues?.length ? item.enumValues : undefined,
    range: rangeOfSql(sqlType, dialect, /unsigned|^serial$/.test(item.getSQLType())),
    dateStep: dateStepOf(item, sqlType),
    problem: problemOf(item, sqlType),
    sqlType,
    // Only a migration can give a column a collation, so the schema doesn't show it.
    collation: 'unknown',
    metadata,
    holdsDate,
    isRounded: holdsDate && sqlType !== 'date' && digits > 3,
  };
}
