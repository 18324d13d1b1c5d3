import { FieldsError } from '../../errors.js';
import { childrenOf, type Dictionary, isObject } from '../../utils.js';

/** Marks the one refusal that comes after the handler, and so gets another status. */
export const PAST_BUDGET = Symbol.for('nestjs-fieldsets.pastBudget');

/** What things weigh, in values. docs/selection.md states the rule. */
export const WEIGHT = { wait: 20, charactersPerValue: 25, levelsPerValue: 5 };
const VALUES_PER_RECORD = 4;
/** A small limit is still a count of records, so it doesn't scale the allowance down to nothing. */
const LEAST_ALLOWANCE = 500_000;

/**
 * Bounds one response. Records are counted everywhere. Going round a cycle multiplies whatever a
 * record holds, so there the count would bound neither time nor memory, and values are counted too.
 */
export class Budget {
  private records = 0;
  private values = 0;
  private nested: Set<object> | undefined = undefined;

  constructor(private readonly limit: number) {}

  countRecords(count: number): void {
    if ((this.records += count) <= this.limit) return;
    throw refusal(`The response has more than ${this.limit} records`);
  }

  /** Takes note of a record that lies inside another of its kind. In a tree, each comes only once. */
  isFirstVisit(record: object): boolean {
    const { size } = (this.nested ??= new Set());
    return this.nested.add(record).size > size;
  }

  countValues(count: number): void {
    const allowance = Math.max(this.limit * VALUES_PER_RECORD, LEAST_ALLOWANCE);
    if ((this.values += count) <= allowance) return;
    throw refusal(`The response has more than ${allowance} values in records that lie inside others of their kind`);
  }

  /** Counts a finished object or list: the values that were looked at, and the text that it holds. */
  countContainer(looked: number, out: object): void {
    let characters = 0;
    if (Array.isArray(out)) for (const value of out) characters += lengthOf(value);
    else for (const key in out) characters += key.length + lengthOf((out as Dictionary)[key]);
    this.countValues(looked + Math.floor(characters / WEIGHT.charactersPerValue));
  }
}

/** What a value that is still to be written holds in memory, judging a list by its first item. */
export function weightOf(value: unknown): number {
  const [item, count] = Array.isArray(value) ? [value[0] as unknown, value.length] : [value, 1];
  const parts = isObject(item) ? childrenOf(item).map(([, child]) => child) : [item];
  const each = parts.reduce<number>((sum, part) => sum + 1 + lengthOf(part) / WEIGHT.charactersPerValue, 0);
  return count * Math.floor(isObject(item) ? each + WEIGHT.wait : each);
}

/** JSON writes bytes as a list of numbers, so each is a value. */
function lengthOf(value: unknown): number {
  if (typeof value === 'string') return value.length;
  return ArrayBuffer.isView(value) ? value.byteLength * WEIGHT.charactersPerValue : 0;
}

function refusal(problem: string): FieldsError {
  const message = `${problem} (limits.records). Select less. If it goes round a cycle, make the back-references optIn.`;
  return Object.defineProperty(new FieldsError('FIELDS_LIMIT', message), PAST_BUDGET, { value: true });
}
