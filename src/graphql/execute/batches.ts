import { remember } from '../../utils.js';

interface Batch {
  readonly records: unknown[];
  readonly values: Promise<unknown[]>;
}

type Load = (records: unknown[]) => Promise<unknown[]>;

/** GraphQL resolves a list's fields one by one, so a `batch` gathers the records of one turn of the event loop. */
export class Batches {
  private readonly gathering = new Map<object, Batch>();

  /** @param place the records of one place share a call, which is that of the first */
  async add(place: object, record: unknown, load: Load): Promise<unknown> {
    const batch = remember(this.gathering, place, () => {
      const records: unknown[] = [];
      return { records, values: this.start(place, records, load) };
    });
    const index = batch.records.push(record) - 1;
    return (await batch.values)[index];
  }

  private async start(place: object, records: unknown[], load: Load): Promise<unknown[]> {
    await new Promise((resolve) => setImmediate(resolve));
    this.gathering.delete(place);
    return load(records);
  }
}
