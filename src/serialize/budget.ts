import { FieldsError } from '../errors.js';

/** Marks the one refusal that comes after the handler, and so gets another status. */
export const PAST_BUDGET = Symbol.for('nestjs-fieldsets.pastBudget');

// Rough costs in one unit, a step along a trail. They matter only in a response that has met a cycle.
const EFFORT_PER_RECORD_ALLOWED = 100;
const EFFORT_PER_FIELD = 12;
const EFFORT_PER_WAIT = 800;

/**
 * Bounds one response. Going round a cycle multiplies whatever a record costs, so there the count
 * of records alone would bound neither time nor memory: wide, deep and async records count for more.
 */
export class Budget {
  private records = 0;
  private effort = 0;

  constructor(private readonly limit: number) {}

  record(fields: number, depth: number): void {
    this.effort += fields * EFFORT_PER_FIELD + depth;
    if (++this.records > this.limit) throw this.exceeded();
  }

  /** An undeclared object, where a cycle among those ends instead of failing. */
  object(depth: number): void {
    this.effort += EFFORT_PER_RECORD_ALLOWED + depth;
  }

  wait(): void {
    this.effort += EFFORT_PER_WAIT;
  }

  cycle(depth: number): void {
    this.effort += depth;
    // A small limit is still a count of records, so it doesn't scale the allowance down to nothing.
    if (this.effort > Math.max(this.limit, 100_000) * EFFORT_PER_RECORD_ALLOWED) throw this.exceeded();
  }

  private exceeded(): FieldsError {
    const error = new FieldsError(
      'FIELDS_LIMIT',
      `The response is larger than ${this.limit} records allow (limits.records). ` +
        'Select less. If it goes round a cycle, make the back-references optIn.',
    );
    return Object.defineProperty(error, PAST_BUDGET, { value: true });
  }
}
