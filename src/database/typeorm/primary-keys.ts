// Matches the rows of the finders' own SQL with the records that TypeORM has loaded, by their primary keys.
import { type Dictionary, remember } from '../../utils.js';
import { type Condition, hasKeyIn, type Value } from '../conditions/index.js';
import { keyText } from '../find/keys.js';
import type { Entity } from './metadata.js';
import type { SqlWriter } from './sql.js';
import { tableOf } from './table.js';

const keys = new WeakMap<object, unknown[]>();

/** A key is read once, when its record is loaded. A column that is also a relation later holds that record, or null. */
export function keyValuesOf(record: object, { primaryColumns }: Entity): unknown[] {
  return remember(keys, record, () => primaryColumns.map((column) => column.getEntityValue(record)));
}

export const keyOf = (record: object, entity: Entity): string => keyText(keyValuesOf(record, entity));

export function isOneOf(records: readonly object[], entity: Entity): Condition {
  return hasKeyIn(
    tableOf(entity).primaryKey,
    records.map((record) => keyValuesOf(record, entity) as Value[]),
  );
}

export const labelsOf = ({ primaryColumns }: Entity, label: string): string[] =>
  primaryColumns.map((_, index) => label + index);

/** Selects a table's primary key as `<label>0`, `<label>1` and so on. */
export function selectKey(sql: SqlWriter, entity: Entity, alias: string, label: string): string[] {
  return entity.primaryColumns.map((column, index) => `${sql.column(column, alias)} AS ${label}${index}`);
}

/** The key that `selectKey` put into a raw row, in the form that `keyOf` gives. */
export function keyInRow(sql: SqlWriter, entity: Entity, row: Dictionary, label: string): string {
  return keyText(
    entity.primaryColumns.map((column, index) => sql.driver.prepareHydratedValue(row[label + index], column)),
  );
}
