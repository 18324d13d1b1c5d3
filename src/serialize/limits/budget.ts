import { FieldsError } from '../../errors.js';
import { childrenOf, type Dictionary, isObject } from '../../utils.js';

/** Marks the error for a response that is too large. It comes after the handler has run, so it is a 422 and not a 400. */
export const PAST_BUDGET = Symbol.for('nestjs-fieldsets.pastBudget');

/** What a promise, text and depth count as, in values. docs/reference/selection.md states the rule. */
export const WEIGHT = { wait: 20, charactersPerValue: 25, levelsPerValue: 5 };
const VALUES_PER_RECORD = 4;
/** An app that sets a small `limits.records` means records, so this many values are allowed all the same. */
const LEAST_ALLOWANCE = 500_000;

/**
 * Bounds one response. Records are counted everywhere. A cycle multiplies whatever a record holds, such as a long
 * text, so there that count would bound neither time nor memory, and values are counted too.
 */
export class Budget {
  records = 0;
  private values = 0;
  private nested: Set<object> | undefined = undefined;

  constructor(private readonly limit: number) {}

  countRecords(count: number): void {
    this.records += count;
    if (this.records <= this.limit) return;
    throw refusal(`The response has more than ${this.limit} records`);
  }

  /** Takes note of a record that lies inside another of its kind. In a tree, each comes only once. */
  isFirstVisit(record: object): boolean {
    this.nested ??= new Set();
    const { size } = this.nested;
    return this.nested.add(record).size > size;
  }

  countValues(count: number): void {
    const allowance = Math.max(this.limit * VALUES_PER_RECORD, LEAST_ALLOWANCE);
    this.values += count;
    if (this.values <= allowance) return;
    throw refusal(`The response has more than ${allowance} values in records that lie inside others of their kind`);
  }

  /** Counts a finished object or array: the values that were read for it, and the text that it holds. */
  countContainer(valuesRead: number, out: object): void {
    let characters = 0;
    if (Array.isArray(out)) for (const value of out) characters += lengthOf(value);
    else for (const key in out) characters += key.length + lengthOf((out as Dictionary)[key]);
    this.countValues(valuesRead + Math.floor(characters / WEIGHT.charactersPerValue));
  }
}

/** An estimate, in values, of the memory that an unwritten value holds. An array is judged by its first item. */
export function weightOf(value: unknown): number {
  const [item, count] = Array.isArray(value) ? [value[0] as unknown, value.length] : [value, 1];
  const parts = isObject(item) ? childrenOf(item).map(([, child]) => child) : [item];
  const each = parts.reduce<number>((sum, part) => sum + 1 + lengthOf(part) / WEIGHT.charactersPerValue, 0);
  return count * Math.floor(isObject(item) ? each + WEIGHT.wait : each);
}

/** The length of a text. JSON writes bytes as an array of numbers, so each byte counts as a whole value. */
function lengthOf(value: unknown): number {
  if (typeof value === 'string') return value.length;
  return ArrayBuffer.isView(value) ? value.byteLength * WEIGHT.charactersPerValue : 0;
}

function refusal(problem: string): FieldsError {
  const message = `${problem} (limits.records). Select less. If it goes round a cycle, make the back-references optIn.`;
  return Object.defineProperty(new FieldsError('FIELDS_LIMIT', message), PAST_BUDGET, { value: true });
}
