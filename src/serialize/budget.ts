import { FieldsError } from '../errors.js';

/** Marks the one refusal that comes after the handler, and so gets another status. */
export const PAST_BUDGET = Symbol.for('nestjs-fieldsets.pastBudget');

/** What things weigh, in values. docs/selection.md states the rule. */
export const WEIGHT = { wait: 10, charactersPerValue: 50, levelsPerValue: 25 };
const VALUES_PER_RECORD = 5;
/** A small limit is still a count of records, so it doesn't scale the allowance down to nothing. */
const LEAST_ALLOWANCE = 500_000;

/**
 * Bounds one response. Records are counted everywhere. Going round a cycle multiplies whatever a
 * record holds, so there the count would bound neither time nor memory, and values are counted too.
 */
export class Budget {
  private records = 0;
  private values = 0;

  constructor(private readonly limit: number) {}

  countRecords(count: number): void {
    if ((this.records += count) <= this.limit) return;
    throw refusal(`The response has more than ${this.limit} records`);
  }

  countValues(count: number): void {
    const allowance = Math.max(this.limit * VALUES_PER_RECORD, LEAST_ALLOWANCE);
    if ((this.values += count) <= allowance) return;
    throw refusal(`The response has more than ${allowance} values in records that lie inside others of their kind`);
  }

  /** Counts a finished object or list: the values that were looked at, and the text that it holds. */
  countContainer(looked: number, out: object): void {
    let characters = 0;
    for (const value of Array.isArray(out) ? out : Object.values(out))
      if (typeof value === 'string') characters += value.length;
    this.countValues(looked + Math.floor(characters / WEIGHT.charactersPerValue));
  }
}

function refusal(problem: string): FieldsError {
  const message = `${problem} (limits.records). Select less. If it goes round a cycle, make the back-references optIn.`;
  return Object.defineProperty(new FieldsError('FIELDS_LIMIT', message), PAST_BUDGET, { value: true });
}
