import { FieldsError } from '../../errors.js';
import type { LoadPlan } from './load-plan.js';

/** Enough for `articles.author.articles.author`, which sends a list once for each of its own items. */
const MAX_RETURNS = 3;

/**
 * Prisma and Drizzle make a copy of a record for each way that leads to it, before the response's own limit can
 * count them. So a client may not keep coming back to policies that it has passed. One relation repeated, as in
 * `replies.replies`, usually goes down a tree, and doesn't count.
 */
export function checkCycleLimit(load: LoadPlan, arrivedBy?: string, returns = 0): void {
  for (const [property, below] of load.properties) {
    const count = returns + Number(below.named && below.leadsBack && property !== arrivedBy);
    if (count > MAX_RETURNS) {
      throw new FieldsError('FIELDS_LIMIT', 'The selection goes round a cycle of relations too often. Select fewer.');
    }
    checkCycleLimit(below, property, count);
  }
}
