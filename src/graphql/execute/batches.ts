import { remember } from '../../utils.js';

interface Batch {
  readonly records: unknown[];
  readonly values: Promise<unknown[]>;
}

type Load = (records: unknown[]) => Promise<unknown[]>;

/** GraphQL resolves a list's fields one by one, so a `batch` gathers the records of one turn of the event loop. */
export class Batches {
  private readonly gathering = new Map<object, Batch>();

  /** Records that have the same `group` are loaded together, by the `load` that came with the first of them. */
  async add(group: object, record: unknown, load: Load): Promise<unknown> {
    const batch = remember(this.gathering, group, () => {
      const records: unknown[] = [];
      return { records, values: this.start(group, records, load) };
    });
    const index = batch.records.push(record) - 1;
    return (await batch.values)[index];
  }

  private async start(group: object, records: unknown[], load: Load): Promise<unknown[]> {
    await new Promise((resolve) => setImmediate(resolve));
    this.gathering.delete(group);
    return load(records);
  }
}
