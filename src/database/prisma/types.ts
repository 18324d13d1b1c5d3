// The finders' types for Prisma, taken from the delegate so that no package is imported.

/** A Prisma delegate, such as `prisma.ticket`. */
export interface PrismaSource {
  findMany(args: never): unknown;
  findFirstOrThrow(args: never): unknown;
}

/** Prisma keeps a model's types under a symbol of its delegate, for extensions to read. */
interface TypedDelegate<Where, Found> {
  [key: symbol]: { types: { operations: { findMany: { args: { where?: Where } } } } };
  findFirstOrThrow(args: Record<never, never>): PromiseLike<Found>;
}

export type PrismaTypes<S> =
  S extends TypedDelegate<infer Where, infer Found> ? { record: Found; where: Where; resolvedWhere: Where } : never;
