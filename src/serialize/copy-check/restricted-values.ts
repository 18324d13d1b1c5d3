import { scalarText, Snapshot } from './snapshot.js';

/** The values of all restricted properties that have one name. They are indexed only once an output has that name. */
export class RestrictedValues {
  private readonly unindexed = new Map<object, unknown[]>();
  private readonly indexed = new Set<Snapshot>();
  private readonly inputs = new Map<string, object>();

  add(value: unknown, input: object): void {
    const values = this.unindexed.get(input);
    if (values) values.push(value);
    else this.unindexed.set(input, [value]);
  }

  /** An input in which such a property holds this scalar, at any depth. */
  inputWith(text: string): object | undefined {
    if (this.unindexed.size > 0) this.index();
    return this.inputs.get(text);
  }

  private index(): void {
    for (const [input, values] of this.unindexed) {
      for (const value of values) {
        if (value instanceof Snapshot) {
          if (this.indexed.has(value)) continue;
          this.indexed.add(value);
          for (const child of value.values) values.push(child);
        }
        const text = scalarText(value, true);
        if (text !== undefined) this.inputs.set(text, input);
      }
    }
    this.unindexed.clear();
  }
}
