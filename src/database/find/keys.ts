import { idText, isDate } from '../../policy/index.js';
import { type Column, valueAt } from '../conditions/index.js';

/** Equal for equal keys, in whatever form a driver gives them. */
export function keyText(values: readonly unknown[]): string {
  return JSON.stringify(values.map((value) => (isDate(value) ? value.getTime() : (idText(value) ?? value))));
}

/** Undefined where the record doesn't show its whole key, as a handler's copy may not. */
export function wholeKeyOf(record: object, columns: readonly Column[]): string | undefined {
  const values = columns.map(({ path }) => valueAt(record, path));
  const isWhole = values.length > 0 && values.every((value) => value === '' || idText(value) !== undefined);
  return isWhole ? keyText(values) : undefined;
}

export function keyOf(record: object, columns: readonly Column[]): string {
  return keyText(columns.map(({ path }) => valueAt(record, path)));
}
