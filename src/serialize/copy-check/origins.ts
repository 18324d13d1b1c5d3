import { andThen, type Awaitable, isThenable } from '../../utils.js';
import type { WriteState } from '../write-state.js';
import type { Fingerprint } from './contents.js';
import { AT_ROOT, type CollectionIndexes, type Holder, InputScan, type Position } from './input-scan.js';
import type { Snapshot } from './snapshot.js';

/** The origins of one wanted value, of which those before `next` have been judged. */
interface Candidates {
  readonly fingerprint: Fingerprint;
  readonly holders: readonly (Holder | undefined)[];
  next: number;
}

/**
 * Looks in an input for the origins of the values that an output has under one name. If a hidden property has such a
 * value, then each of its occurrences in the output needs an origin of its own that the viewer may see.
 */
export class OriginSearch {
  /** The values that the input has nowhere under the name. */
  readonly absent: Set<Fingerprint>;
  /** For each value that a hidden property has, that property's path. */
  private readonly hiddenAt = new Map<Fingerprint, string>();
  private readonly candidates: Candidates[] = [];
  private readonly scan: InputScan;
  private nextCollection = 0;

  /** @param wanted how often the output has each value. The search counts them down. */
  constructor(
    private readonly name: string,
    private readonly wanted: Map<Fingerprint, number>,
    private readonly indexes: CollectionIndexes,
    private readonly state: WriteState,
  ) {
    this.absent = new Set(wanted.keys());
    this.scan = new InputScan(name, (fingerprint, holder) => this.addCandidates(fingerprint, [holder]));
  }

  /** The path of a hidden property that must have been copied, if there is one. */
  findCopy(input: Snapshot): Awaitable<string | undefined> {
    this.scan.open([input, AT_ROOT]);
    return this.resume();
  }

  /** Each origin is judged as soon as it is found, so that the search ends without going through the whole input. */
  private resume(): Awaitable<string | undefined> {
    while (this.wanted.size > 0) {
      if (this.candidates.length > 0) {
        const judged = this.judgeNext();
        if (isThenable(judged)) return andThen(judged, () => this.resume());
      } else if (!this.scan.step()) {
        const collection = this.scan.collections[this.nextCollection++];
        if (!collection) break;
        this.openCollection(collection);
      }
    }
    const copied = [...this.wanted.keys()].find((fingerprint) => this.hiddenAt.has(fingerprint));
    return copied === undefined ? undefined : this.hiddenAt.get(copied);
  }

  private openCollection(position: Position): void {
    const { scan, wanted } = this;
    const index = this.indexes.of(position, this.name);
    if (!index) return scan.open(position);
    const { origins, collections } = index;
    if (scan.markVisited(position)) for (const further of collections) scan.collections.push(further);
    const fewer = wanted.size < origins.size ? wanted : origins;
    for (const fingerprint of fewer.keys()) this.addCandidates(fingerprint, origins.get(fingerprint));
  }

  private addCandidates(fingerprint: Fingerprint, holders: Candidates['holders'] | undefined): void {
    if (!holders || !this.wanted.has(fingerprint)) return;
    this.absent.delete(fingerprint);
    this.candidates.push({ fingerprint, holders, next: 0 });
  }

  private judgeNext(): Awaitable<void> {
    const candidates = this.candidates.at(-1) as Candidates;
    const { fingerprint, holders } = candidates;
    if (candidates.next === holders.length || !this.wanted.has(fingerprint)) {
      this.candidates.pop();
      return;
    }
    const holder = holders[candidates.next++];
    if (!holder) return this.countDown(fingerprint);
    return andThen(holder.property.shows(fingerprint, holder.record, this.state), (isShown) => {
      if (isShown) this.countDown(fingerprint);
      else this.hiddenAt.set(fingerprint, holder.property.path);
    });
  }

  private countDown(fingerprint: Fingerprint): void {
    const left = (this.wanted.get(fingerprint) ?? 0) - 1;
    if (left > 0) this.wanted.set(fingerprint, left);
    else this.wanted.delete(fingerprint);
  }
}
