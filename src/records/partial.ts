// A finder leaves hidden records out of a relation. A rule or a count must then not take what is left for the whole,
// even in another response that is given the same record.
import { type Dictionary, isThenable, remember } from '../utils.js';

// Global, because the finder and the serializer may come from different builds.
const KEY = Symbol.for('nestjs-fieldsets.partialRelations');
/** By the record, and by a list too, which a copy of the record shares. */
const partial = ((globalThis as { [KEY]?: WeakMap<object, Set<string>> })[KEY] ??= new WeakMap<object, Set<string>>());

/** @param path the relation's, which is dotted inside an embedded record */
export function markPartial(record: object, path: string): void {
  const names = path.split('.');
  const name = names.pop() as string;
  const holder = names.reduce(
    (value, step) => value?.[step] as Dictionary | undefined,
    record as Dictionary | undefined,
  );
  const value = holder?.[name];
  for (const key of [holder, Array.isArray(value) ? value : undefined]) {
    if (key) remember(partial, key, () => new Set<string>()).add(name);
  }
}

export function isPartial(record: object, name: string, value: unknown): boolean {
  // A single record that is there is all that there is.
  if (value !== null && !Array.isArray(value) && !isThenable(value)) return false;
  return (partial.get(record) ?? (value === null ? undefined : partial.get(value)))?.has(name) === true;
}
