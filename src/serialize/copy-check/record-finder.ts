import type { ObjectKinds } from '../../records/index.js';
import { isObject } from '../../utils.js';
import { contentsOf } from './contents.js';

/** Tells whether a value leads to an instance that has a policy. Values share their parts, so each object is read once. */
export class RecordFinder {
  private readonly answers = new Map<object, boolean>();

  constructor(private readonly kinds: ObjectKinds) {}

  findsIn(value: object): boolean {
    if (!this.answers.has(value)) this.explore(value);
    return this.answers.get(value) === true;
  }

  /** Whether an instance has been met outside every record, where no policy hides it. */
  hasMet(instance: object): boolean {
    return this.answers.has(instance);
  }

  /** Answers for every object that it reads. An answer spreads upwards, since in a cycle none is known on the way down. */
  private explore(root: object): void {
    const { answers, kinds } = this;
    const parentsOf = new Map<object, object[]>([[root, []]]);
    const leadToRecords = new Set<object>();
    for (const one of parentsOf.keys()) {
      const children = kinds.of(one).policy ? [one] : contentsOf(one, kinds).map(([, child]) => child);
      const objects = children.filter(isObject);
      for (const child of objects) if (kinds.of(child).policy) answers.set(child, true);
      if (objects.some((child) => answers.get(child) === true)) {
        leadToRecords.add(one);
        continue;
      }
      for (const child of objects) {
        if (answers.has(child)) continue;
        const parents = parentsOf.get(child);
        if (parents) parents.push(one);
        else parentsOf.set(child, [one]);
      }
    }
    for (const one of leadToRecords) for (const parent of parentsOf.get(one) ?? []) leadToRecords.add(parent);
    for (const one of parentsOf.keys()) answers.set(one, leadToRecords.has(one));
  }
}
