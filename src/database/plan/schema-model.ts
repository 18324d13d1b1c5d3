// Prisma and Drizzle show their schema on the object that has `findMany`, though not as a public API.
import { PolicyError } from '../../errors.js';
import type { Model, ModelProperty } from './model.js';

/** Prisma's `prisma.user`, or Drizzle's `db.query.users`. */
export interface QueryDelegate {
  /** The ORM's own method, by which the delegate is known. */
  findMany: (...args: never[]) => unknown;
}

export const isQueryDelegate = (value: unknown): value is QueryDelegate =>
  typeof (value as Partial<QueryDelegate> | undefined)?.findMany === 'function';

/** A table whose rows are plain objects. */
export class SchemaModel implements Model {
  readonly classes = [undefined];

  constructor(readonly member: (property: string) => ModelProperty | undefined) {}
}

export const unreadable = (caller: string): PolicyError =>
  new PolicyError(
    `${caller} can't read the schema from its second argument. Leave that out, and it will go by the policy.`,
  );
