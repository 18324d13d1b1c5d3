// Prisma binds only so many values in one statement. A query that has too many is asked again as smaller ones.
import { isObject } from '../../utils.js';
import { type Query, TooManyValuesError } from '../find/adapter.js';

/** Prisma raises P2029 before it sends the statement, so a transaction can go on. */
const hasTooManyValues = (error: unknown): boolean =>
  error instanceof TooManyValuesError || (isObject(error) && error.code === 'P2029');

/** Runs a query, or else the smaller ones that give the same answer. */
export async function withinLimit<T>(query: () => Promise<T>, smaller?: () => Promise<T>): Promise<T> {
  try {
    return await query();
  } catch (error) {
    if (!hasTooManyValues(error)) throw error;
    if (smaller) return smaller();
    if (error instanceof TooManyValuesError) throw error;
    throw new TooManyValuesError("A finder's condition has more values than Prisma binds in one query.");
  }
}

/** Asks about all the records at once, or else about each half. */
export function inParts<T>(records: readonly object[], ask: (some: readonly object[]) => Promise<T[]>): Promise<T[]> {
  const half = records.length >> 1;
  const inHalves = async (): Promise<T[]> => [
    ...(await inParts(records.slice(0, half), ask)),
    ...(await inParts(records.slice(half), ask)),
  ];
  return withinLimit(() => ask(records), half > 0 ? inHalves : undefined);
}

/** Loads related records in the same call, unless they are so many that they have to be asked for in parts. */
export function withNested<Q extends Query, T>(query: Q, run: (query: Q) => Promise<T>): Promise<T> {
  const alone = (): Promise<T> => run({ ...query, nested: [] });
  return query.nested?.length ? withinLimit(() => run(query), alone) : run(query);
}
