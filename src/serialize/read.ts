import type { Dictionary } from '../language.js';
import type { Field } from '../policy/model.js';

/** Reading it is a plain property access, which generated code can do by itself. */
export function isPlainRead(field: Field): boolean {
  return !field.get && !field.batch && !field.getter && !field.transform && !(field.source in Object.prototype);
}

function readStored({ source, getter }: Field, record: Dictionary): unknown {
  if (getter) return source in record ? record[source] : getter.call(record);
  // `constructor` and `__proto__` are names like any other: what every object inherits is no value.
  return source in Object.prototype && !Object.hasOwn(record, source) ? undefined : record[source];
}

/** The value of a field that is not computed. */
export function readField(field: Field, record: Dictionary): unknown {
  const value = readStored(field, record);
  return field.transform ? field.transform(value, record) : value;
}
