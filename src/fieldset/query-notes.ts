import { remember } from '../language.js';
import { type AllowList, originsOf, type PathStep, stepsOf } from '../policy/index.js';

type PathsByPolicy = Map<object, Set<string>>;

function add(paths: PathsByPolicy, list: AllowList, path: string): void {
  for (const origin of originsOf(list)) remember(paths, origin, () => new Set<string>()).add(path);
}

function has(paths: PathsByPolicy, list: AllowList, path: string): boolean {
  return originsOf(list).some((origin) => paths.get(origin)?.has(path));
}

/**
 * What the projections of one request know about its records, and the records themselves can't tell.
 * Paths are dotted, use source properties, and start at a record of the policy.
 */
export class QueryNotes {
  private readonly expected: PathsByPolicy = new Map();
  private readonly narrowed: PathsByPolicy = new Map();
  private readonly idProperties = new Map<object, Map<string, string>>();

  /** SQL gives null for an empty column. So where this path is absent, it wasn't loaded, and is not merely optional. */
  expect(list: AllowList, path: string): void {
    for (let step: PathStep | undefined = stepsOf(path); step; step = step.next) add(this.expected, list, step.path);
  }

  /** A condition in the query may have left records out of the relation at this path. */
  narrow(list: AllowList, path: string): void {
    add(this.narrowed, list, path);
  }

  /** The field sends an id, and the query has put the related record, which has the id at this property, in its place. */
  keepId(list: AllowList, field: string, property: string): void {
    for (const origin of originsOf(list))
      remember(this.idProperties, origin, () => new Map<string, string>()).set(field, property);
  }

  idPropertyOf(list: AllowList, field: string): string | undefined {
    if (this.idProperties.size === 0) return undefined;
    return originsOf(list)
      .map((origin) => this.idProperties.get(origin)?.get(field))
      .find(Boolean);
  }

  isExpected(list: AllowList, path: string): boolean {
    return has(this.expected, list, path);
  }

  isNarrowed(list: AllowList, path: string): boolean {
    return has(this.narrowed, list, path);
  }
}
