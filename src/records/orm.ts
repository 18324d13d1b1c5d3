import type { Dictionary } from '../utils.js';

/**
 * How to read the objects of an ORM that keeps their data among its internals, and whose `toJSON` flattens the records
 * inside them. We call these objects documents. TypeORM, Prisma and Drizzle give ordinary objects, and need none of this.
 */
export interface Orm {
  /** Whether the objects with this prototype are its documents. It must tell without importing the ORM. */
  owns(prototype: object): boolean;
  /** What the document holds. Records inside it stay instances. */
  data(document: Dictionary): Dictionary;
  /** The value that a key of the document's `toJSON()` was made from. */
  valueBehind(document: Dictionary, key: string): unknown;
}

export function hasMethods(prototype: object, ...names: string[]): boolean {
  return names.every((name) => name in prototype && typeof (prototype as Dictionary)[name] === 'function');
}
