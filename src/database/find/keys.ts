import { idText, isDate } from '../../policy/index.js';
import { type Column, valueAt } from '../conditions/index.js';

/** Equal for equal keys, in whatever form a driver gives them. */
export function keyText(values: readonly unknown[]): string {
  return JSON.stringify(values.map((value) => (isDate(value) ? value.getTime() : (idText(value) ?? value))));
}

export function keyOf(record: object, columns: readonly Column[]): string {
  return keyText(columns.map(({ path }) => valueAt(record, path)));
}
