import { PolicyError } from '../../errors.js';
import { remember } from '../../language.js';
import type { Field, FieldContext } from '../../policy/index.js';

interface Batch {
  readonly records: unknown[];
  readonly values: Promise<unknown[]>;
}

/** GraphQL resolves a list's fields one by one, so a `batch` gathers the records of one turn of the event loop. */
export class Batches {
  private readonly gathering = new Map<Field, Batch>();

  async load(field: Field, record: unknown, context: FieldContext): Promise<unknown> {
    const batch = remember(this.gathering, field, () => {
      const records: unknown[] = [];
      return { records, values: this.run(field, records, context) };
    });
    const index = batch.records.push(record) - 1;
    return (await batch.values)[index];
  }

  private async run(field: Field, records: unknown[], context: FieldContext): Promise<unknown[]> {
    await new Promise((resolve) => setImmediate(resolve));
    this.gathering.delete(field);
    const values: unknown = await field.batch?.(records, context);
    if (Array.isArray(values) && values.length === records.length) return values as unknown[];
    throw new PolicyError(
      `The batch of ${field.name} must give one value for each of its ${records.length} records, in order.`,
    );
  }
}
