import { andThen, type Awaitable, type Dictionary, isThenable } from '../../utils.js';
import type { WriteState } from '../write-state.js';
import { normalize } from './contents.js';
import type { Property } from './property.js';
import { scalarText, Snapshot } from './snapshot.js';

/** A restricted property of one record. */
interface Holder {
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
  readonly holder?: Holder;
}

/**
 * Looks in an input for the origins of the scalars that an output has under one name. If a hidden property has such a
 * scalar, then each of its occurrences in the output needs an origin of its own that the viewer may see.
 */
export class OriginSearch {
  /** The scalars that the input has nowhere under the name. */
  readonly absent: Set<string>;
  /** For each scalar that a hidden property has, that property's path. */
  private readonly hiddenAt = new Map<string, string>();
  /** What has been searched, and whether that was below a restricted property that has the name. */
  private readonly visited = new Map<Snapshot, boolean>();
  /** Arrays that are still to be searched. */
  private readonly lists: [Snapshot, Way][] = [];
  /** Matches in restricted properties, whose rules are still to be asked. */
  private readonly toAsk: [text: string, Holder][] = [];

  /** @param wanted how often the output has each scalar. The search counts them down. */
  constructor(
    private readonly name: string,
    private readonly wanted: Map<string, number>,
    private readonly state: WriteState,
  ) {
    this.absent = new Set(wanted.keys());
  }

  /** The path of a hidden property that must have been copied, if there is one. */
  findCopy(input: Snapshot): Awaitable<string | undefined> {
    this.search([[input, { hasName: false, isRestricted: false }]]);
    return this.resume();
  }

  /** Lists are opened last: the origin is mostly near, and a back-reference leads to a list of all the siblings. */
  private resume(): Awaitable<string | undefined> {
    while (this.wanted.size > 0 && this.toAsk.length + this.lists.length > 0) {
      const match = this.toAsk.pop();
      const asked = match ? this.ask(...match) : this.search(this.lists.splice(0));
      if (isThenable(asked)) return andThen(asked, () => this.resume());
    }
    const copied = [...this.wanted.keys()].find((text) => this.hiddenAt.has(text));
    return copied === undefined ? undefined : this.hiddenAt.get(copied);
  }

  private ask(text: string, { property, record }: Holder): Awaitable<void> {
    if (!this.wanted.has(text)) return;
    return andThen(property.shows(text, record, this.state), (isShown) => {
      if (isShown) this.countDown(text);
      else this.hiddenAt.set(text, property.path);
    });
  }

  private search(queue: [Snapshot, Way][]): undefined {
    for (const [snapshot, way] of queue) {
      if (this.wanted.size === 0) return;
      // A shared object may be copied once for each reference, so its scalars count each time. What is below it counts once.
      const isNew = this.markVisited(snapshot, way);
      snapshot.values.forEach((value, index) => {
        const below = this.wayTo(snapshot, index, way);
        this.match(value, below);
        if (!(value instanceof Snapshot)) return;
        const isList = Array.isArray(value.object);
        const isItem = Array.isArray(snapshot.object) && !isList;
        if (!isNew && !isItem) return;
        if (isList) this.lists.push([value, below]);
        else queue.push([value, below]);
      });
    }
  }

  private markVisited(snapshot: Snapshot, { holder }: Way): boolean {
    const isHeld = holder !== undefined;
    const isNew = isHeld ? this.visited.get(snapshot) !== true : !this.visited.has(snapshot);
    if (isNew) this.visited.set(snapshot, isHeld);
    return isNew;
  }

  private wayTo({ keys, properties, object }: Snapshot, index: number, way: Way): Way {
    const key = keys[index];
    if (key === undefined) return way;
    const property = properties?.[index];
    const hasName = (property?.name ?? normalize(key)) === this.name;
    if (!property?.isRestricted) return hasName ? { ...way, hasName } : way;
    return { ...way, isRestricted: true, holder: hasName ? { property, record: object } : way.holder };
  }

  private match(value: unknown, { hasName, isRestricted, holder }: Way): void {
    const isVisible = hasName && !isRestricted;
    const text = holder || isVisible ? scalarText(value, isRestricted) : undefined;
    if (text === undefined || !this.wanted.has(text)) return;
    this.absent.delete(text);
    if (holder) this.toAsk.push([text, holder]);
    else this.countDown(text);
  }

  private countDown(text: string): void {
    const left = (this.wanted.get(text) ?? 0) - 1;
    if (left > 0) this.wanted.set(text, left);
    else this.wanted.delete(text);
  }
}
