// An interceptor or a `toJSON` can copy a record into plain data, as in `{ ...user }`, and no policy covers the copy.
// This folder compares such code's output with its input, and fails the response if something hidden was copied.
// Start here. plain-values.ts walks the output, snapshot.ts reads the input, and origins.ts traces a match back.
import { PolicyError } from '../../errors.js';
import { andThen, type Awaitable, type Dictionary, isObject, remember } from '../../utils.js';
import type { WriteState } from '../write-state.js';
import type { Fingerprint } from './contents.js';
import { CollectionIndexes } from './input-scan.js';
import { OriginSearch } from './origins.js';
import { forEachValue } from './plain-values.js';
import { RecordFinder } from './record-finder.js';
import { RestrictedValues } from './restricted-values.js';
import { type Snapshot, Snapshots } from './snapshot.js';

/** Checks what code made of one input. `who` starts the message of the `PolicyError`, and `fix` ends it. */
export type CopyCheck = (output: unknown, who: string, fix: string) => Awaitable<void>;

/** How often each value occurs. */
type Counts = Map<Fingerprint, number>;

/** The path of a property that was copied, if any was. */
type Found = Awaitable<string | undefined>;

/** Tries the groups one after another, until one has a copy. */
function firstFound<K>(groups: Map<K, Counts>, find: (key: K, counts: Counts) => Found): Found {
  return [...groups].reduce<Found>(
    (found, [key, counts]) => andThen(found, (path) => path ?? find(key, counts)),
    undefined,
  );
}

/**
 * Walks an output, stopping at instances. A scalar or an instance in it is suspect if a restricted property of the input
 * has its name and its value. It is a copy unless it could have come from somewhere that the viewer may see.
 */
export class CopyDetector {
  private readonly records: RecordFinder;
  private readonly snapshots: Snapshots;
  private readonly indexes = new CollectionIndexes();
  /** By the normalized name of their property. */
  private readonly restricted = new Map<string, RestrictedValues>();
  /** Inputs of which no snapshot has been needed yet. */
  private readonly unread: Dictionary[] = [];

  constructor(private readonly state: WriteState) {
    this.records = new RecordFinder(state.response.kinds);
    this.snapshots = new Snapshots(state);
  }

  holdsRecord(value: object): boolean {
    return this.records.findsIn(value);
  }

  /** For code that is yet to run, and may change its input. Gives undefined if the input has nothing to hide. */
  before(input: unknown): CopyCheck | undefined {
    if (!isObject(input) || !this.holdsRecord(input)) return undefined;
    const snapshot = this.snapshotOf(input);
    if (this.restricted.size === 0) return undefined;
    return (output, who, fix) => this.check(() => snapshot, output, who, fix);
  }

  /** For code that has run. The input is read only if the output has a plain key to look up. */
  after(input: unknown): CopyCheck | undefined {
    if (!isObject(input) || !this.holdsRecord(input)) return undefined;
    this.unread.push(input);
    return (output, who, fix) => this.check(() => this.snapshotOf(input), output, who, fix);
  }

  private check(input: () => Snapshot, output: unknown, who: string, fix: string): Awaitable<void> {
    const copied = firstFound(this.matchesIn(output), (name, counts) => this.findCopy(input(), name, counts));
    return andThen(copied, (path) => {
      if (path === undefined) return;
      throw new PolicyError(
        `${who} copied ${path}, which this viewer may not see, into plain data that no policy covers. ${fix}`,
      );
    });
  }

  /** The output's values that have the name and the value of a restricted property. */
  private matchesIn(output: unknown): Map<string, Counts> {
    const matches = new Map<string, Counts>();
    forEachValue(output, this.state, {
      stopsAtRecords: true,
      mayConvert: (names) => names.some((name) => this.restrictedAs(name)),
      visit: (fingerprint, names) => {
        // This spares reading the records of a page that only passes them on.
        if (typeof fingerprint === 'object' && this.records.hasMet(fingerprint)) return;
        for (const name of names) {
          if (!this.restrictedAs(name)?.inputWith(fingerprint)) continue;
          const counts = remember(matches, name, (): Counts => new Map());
          counts.set(fingerprint, (counts.get(fingerprint) ?? 0) + 1);
        }
      },
    });
    return matches;
  }

  private findCopy(input: Snapshot, name: string, counts: Counts): Found {
    const search = new OriginSearch(name, counts, this.indexes, this.state);
    return andThen(search.findCopy(input), (path) => path ?? this.findCopyOfOthers(name, search.absent, counts));
  }

  /** A `toJSON` can also reach the record of an earlier input in a way that a snapshot can't, such as a private field. */
  private findCopyOfOthers(name: string, absent: Set<Fingerprint>, counts: Counts): Found {
    const byInput = new Map<object, Counts>();
    for (const fingerprint of absent) {
      const input = this.restrictedAs(name)?.inputWith(fingerprint) as object;
      remember(byInput, input, (): Counts => new Map()).set(fingerprint, counts.get(fingerprint) as number);
    }
    return firstFound(byInput, (input, wanted) =>
      new OriginSearch(name, wanted, this.indexes, this.state).findCopy(this.snapshotOf(input as Dictionary)),
    );
  }

  private restrictedAs(name: string): RestrictedValues | undefined {
    if (this.unread.length > 0) for (const input of this.unread.splice(0)) this.snapshotOf(input);
    return this.restricted.get(name);
  }

  private snapshotOf(input: Dictionary): Snapshot {
    return this.snapshots.take(input, ({ name }, value) =>
      remember(this.restricted, name, () => new RestrictedValues()).add(value, input),
    );
  }
}
