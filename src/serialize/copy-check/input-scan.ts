import { type Dictionary, remember } from '../../utils.js';
import { type Fingerprint, normalize } from './contents.js';
import type { Property } from './property.js';
import { fingerprintOf, Snapshot } from './snapshot.js';

/** A restricted property of one record. */
export interface Holder {
  readonly property: Property;
  readonly record: Dictionary;
}

/** What lies on the way from the input's root to a value. */
interface Way {
  /** One of the keys has the name that is searched for. */
  readonly hasName: boolean;
  /** One of the properties is restricted, whatever its name. */
  readonly isRestricted: boolean;
  /** The nearest restricted property that has the name. */
  readonly holder: Holder | undefined;
}

export type Position = readonly [Snapshot, Way];

/** Takes a possible origin of a copy. It is visible if it has no holder, and otherwise the holder's rules decide. */
type OnOrigin = (fingerprint: Fingerprint, holder: Holder | undefined) => void;

export const AT_ROOT: Way = { hasName: false, isRestricted: false, holder: undefined };

/** Something with more values than this, other than a record, is a large collection. */
const MAX_SMALL = 32;

/**
 * Goes through an input, nearest first, and reports the values that it has under one name. It stops at large
 * collections: an origin is mostly near, while a back-reference leads to a list of all the siblings.
 */
export class InputScan {
  /** The large collections that were reached, and not opened. */
  readonly collections: Position[] = [];
  private readonly queue: Position[] = [];
  private next = 0;
  /** What has been scanned, and whether that was below a restricted property that has the name. */
  private readonly visited = new Map<Snapshot, boolean>();

  constructor(
    private readonly name: string,
    private readonly onOrigin: OnOrigin,
  ) {}

  open(position: Position): void {
    this.queue.push(position);
  }

  /** Scans one more object. Gives false if none is left. */
  step(): boolean {
    const position = this.queue[this.next];
    if (!position) return false;
    this.next++;
    const [snapshot, way] = position;
    // A shared object may be copied once for each reference, so its scalars count each time. What is below it counts once.
    const isNew = this.markVisited(position);
    snapshot.values.forEach((value, index) => {
      const hasName = this.hasName(snapshot, index);
      // Most values are scalars under other names.
      if (!hasName && !way.hasName && !way.holder && !(value instanceof Snapshot)) return;
      const below = wayTo(snapshot, index, hasName, way);
      this.report(value, below);
      if (!(value instanceof Snapshot)) return;
      const isItem = Array.isArray(snapshot.object) && !Array.isArray(value.object);
      if (!isNew && !isItem) return;
      const isLarge = !value.properties && value.values.length > MAX_SMALL;
      if (isLarge) this.collections.push([value, below]);
      else this.queue.push([value, below]);
    });
    return true;
  }

  /** Gives true the first time. */
  markVisited([snapshot, { holder }]: Position): boolean {
    const isHeld = holder !== undefined;
    const isNew = isHeld ? this.visited.get(snapshot) !== true : !this.visited.has(snapshot);
    if (isNew) this.visited.set(snapshot, isHeld);
    return isNew;
  }

  private hasName({ keys, properties }: Snapshot, index: number): boolean {
    const key = keys[index];
    return key !== undefined && (properties?.[index]?.name ?? normalize(key)) === this.name;
  }

  private report(value: unknown, { hasName, isRestricted, holder }: Way): void {
    // An instance is known by its identity, so it needs no name to be recognised.
    const isInstance = value instanceof Snapshot && value.instance !== undefined;
    const isVisible = !isRestricted && (hasName || isInstance);
    const fingerprint = holder || isVisible ? fingerprintOf(value, isRestricted) : undefined;
    if (fingerprint !== undefined) this.onOrigin(fingerprint, holder);
  }
}

/** The way to one of a snapshot's values. `hasName` is about that value's own key. */
function wayTo({ properties, object }: Snapshot, index: number, hasName: boolean, way: Way): Way {
  const property = properties?.[index];
  if (property?.isRestricted) {
    return { hasName: way.hasName, isRestricted: true, holder: hasName ? { property, record: object } : way.holder };
  }
  return hasName ? { hasName, isRestricted: way.isRestricted, holder: way.holder } : way;
}

/** All that a scan from one large collection reports. */
export interface CollectionIndex {
  readonly origins: ReadonlyMap<Fingerprint, readonly (Holder | undefined)[]>;
  /** The further collections at which it stopped. */
  readonly collections: readonly Position[];
}

/** Many inputs may share one collection, such as a lookup table. An index spares each of them a scan of it. */
export class CollectionIndexes {
  /** Null for a collection that has been asked for once. */
  private readonly byQuestion = new Map<string, Map<Snapshot, CollectionIndex | null>>();

  /** Gives undefined the first time, since most collections are searched only once and an index takes memory. */
  of(position: Position, name: string): CollectionIndex | undefined {
    const [snapshot, { hasName, isRestricted, holder }] = position;
    // Below a holder, every origin depends on that one record.
    if (holder) return undefined;
    const question = `${hasName} ${isRestricted} ${name}`;
    const indexes = remember(this.byQuestion, question, () => new Map<Snapshot, CollectionIndex | null>());
    const index = indexes.has(snapshot) ? (indexes.get(snapshot) ?? buildIndex(position, name)) : null;
    indexes.set(snapshot, index);
    return index ?? undefined;
  }
}

function buildIndex(position: Position, name: string): CollectionIndex {
  const origins = new Map<Fingerprint, (Holder | undefined)[]>();
  const scan = new InputScan(name, (fingerprint, holder) => remember(origins, fingerprint, () => []).push(holder));
  scan.open(position);
  while (scan.step());
  return { origins, collections: scan.collections };
}
