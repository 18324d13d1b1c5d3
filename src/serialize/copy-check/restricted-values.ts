import type { Fingerprint } from './contents.js';
import { fingerprintOf, Snapshot } from './snapshot.js';

/** The values of all restricted properties that have one name. They are indexed only once an output has that name. */
export class RestrictedValues {
  private readonly unindexed = new Map<object, unknown[]>();
  private readonly indexed = new Set<Snapshot>();
  private readonly inputs = new Map<Fingerprint, object>();

  add(value: unknown, input: object): void {
    const values = this.unindexed.get(input);
    if (values) values.push(value);
    else this.unindexed.set(input, [value]);
  }

  /** An input in which such a property holds this value, at any depth. */
  inputWith(fingerprint: Fingerprint): object | undefined {
    if (this.unindexed.size > 0) this.index();
    return this.inputs.get(fingerprint);
  }

  private index(): void {
    for (const [input, values] of this.unindexed) {
      for (const value of values) {
        if (value instanceof Snapshot) {
          if (this.indexed.has(value)) continue;
          this.indexed.add(value);
          for (const child of value.values) values.push(child);
        }
        const fingerprint = fingerprintOf(value, true);
        if (fingerprint !== undefined) this.inputs.set(fingerprint, input);
      }
    }
    this.unindexed.clear();
  }
}
