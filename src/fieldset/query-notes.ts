import { remember } from '../utils.js';
import { type RecordPolicy, originsOf, type PathStep, stepsOf } from '../policy/index.js';
import { FoundRecords } from './found-records.js';

type PathsByPolicy = Map<object, Set<string>>;

function add(paths: PathsByPolicy, policy: RecordPolicy, path: string): void {
  for (const origin of originsOf(policy)) remember(paths, origin, () => new Set<string>()).add(path);
}

function has(paths: PathsByPolicy, policy: RecordPolicy, path: string): boolean {
  return originsOf(policy).some((origin) => paths.get(origin)?.has(path));
}

/**
 * What the projections and finders of one request know about its records, and the records themselves can't tell.
 * Paths are dotted, use source properties, and start at a record of the policy.
 */
export class QueryNotes {
  readonly found = new FoundRecords();
  private readonly expected: PathsByPolicy = new Map();
  private readonly narrowed: PathsByPolicy = new Map();
  private readonly idProperties = new Map<object, Map<string, string>>();

  /** SQL gives null for an empty column. So where this path is absent, it wasn't loaded, and is not merely optional. */
  expect(policy: RecordPolicy, path: string): void {
    for (let step: PathStep | undefined = stepsOf(path); step; step = step.next) add(this.expected, policy, step.path);
  }

  /** A condition in the query may have left records out of the relation at this path. */
  narrow(policy: RecordPolicy, path: string): void {
    add(this.narrowed, policy, path);
  }

  /** The field sends an id, but the query has loaded the related record instead. `property` is where that has its id. */
  keepId(policy: RecordPolicy, field: string, property: string): void {
    for (const origin of originsOf(policy))
      remember(this.idProperties, origin, () => new Map<string, string>()).set(field, property);
  }

  idPropertyOf(policy: RecordPolicy, field: string): string | undefined {
    if (this.idProperties.size === 0) return undefined;
    return originsOf(policy)
      .map((origin) => this.idProperties.get(origin)?.get(field))
      .find(Boolean);
  }

  isExpected(policy: RecordPolicy, path: string): boolean {
    return has(this.expected, policy, path);
  }

  get hasNarrowed(): boolean {
    return this.narrowed.size > 0 || this.found.hasAnswers;
  }

  isNarrowed(policy: RecordPolicy, path: string): boolean {
    return has(this.narrowed, policy, path);
  }
}
