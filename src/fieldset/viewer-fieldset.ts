import { isObject } from '../language.js';
import {
  type Access,
  type Audience,
  type Field,
  PublicFieldset,
  type Viewer,
  type ViewerTests,
} from '../policy/index.js';
import { type Limits, namesOfPath, printInclusions, printPaths } from '../selection/index.js';
import { type Fieldset, merge, stepInto } from './fieldset.js';
import { leavesOf } from './paths.js';
import type { QueryNotes } from './query-notes.js';
import { holdsForValues } from './values-checker.js';

/** Who is asking, and what the app's options allow. */
export interface Asker {
  readonly viewer: Viewer;
  readonly audience: Audience;
  readonly tests: ViewerTests;
  readonly limits: Required<Limits>;
  /** Logs each message once. */
  warn(message: string): void;
  /** `personal` is set when an answer rests on more of the viewer than its roles. */
  readonly findings: { personal: boolean; queries?: QueryNotes };
}

const wayOf = (field: Field): unknown => field.get ?? field.batch ?? field.source;

/** The fieldset that apps are given. It asks its questions of every kind of record that can be at its place. */
export class ViewerFieldset extends PublicFieldset {
  // Private, because an app may log its fieldset or put it in a reply, and the viewer must not go along.
  readonly #asker: Asker;
  readonly #places: readonly Fieldset[];
  /** What the viewer may see here, selected or not. */
  readonly #visible: readonly Fieldset[];

  constructor(asker: Asker, places: readonly Fieldset[], visible = places) {
    super();
    this.#asker = asker;
    this.#places = places;
    this.#visible = visible;
  }

  get asker(): Asker {
    return this.#asker;
  }

  /** What will be sent: one fieldset for each policy that can hold here, and none for a path that isn't selected. */
  get places(): readonly Fieldset[] {
    return this.#places;
  }

  has(path: string): boolean {
    return (namesOfPath(path)?.reduce(stepInto, this.places) ?? []).length > 0;
  }

  at(path: string): ViewerFieldset {
    const names = namesOfPath(path);
    if (!names) return new ViewerFieldset(this.asker, []);
    return new ViewerFieldset(
      this.asker,
      names.reduce(stepInto, this.places),
      names.reduce(stepInto, this.everything()),
    );
  }

  allows(path: string, values?: object): boolean {
    let places = this.everything();
    // The values describe the record at the root, and so those below it by their paths from there.
    let prefix: string | undefined = '';
    for (const name of namesOfPath(path) ?? ['']) {
      const holds = (access: Access): boolean => this.holds(access, values, prefix);
      const fields: Field[] = [];
      const below: Fieldset[] = [];
      if (places.length === 0 || places.some(({ plans }) => plans.length === 0)) return false;
      for (const { fieldset, list } of places.flatMap(({ plans }) => plans)) {
        const first = fields.length;
        for (const plan of fieldset.plansWithSubclasses(list)) {
          // Only a name that the app wrote is vouched for: the answer decides what may reach a query.
          const entry = plan.entries.find(({ field }) => field.name === name);
          if (!entry || ![plan, entry, ...entry.masks].every(({ allow }) => holds(allow))) return false;
          // A subclass that reads the field in a way of its own is masking it.
          if (fields.push(entry.field) && wayOf(entry.field) !== wayOf(fields[first] as Field)) return false;
          below.push(entry.below);
        }
      }
      const [way, ...others] = new Set(fields.map(wayOf));
      prefix = prefix !== undefined && typeof way === 'string' && others.length === 0 ? `${prefix}${way}.` : undefined;
      places = merge(below);
    }
    const records = places.flatMap(({ plans }) =>
      plans.flatMap(({ fieldset, list }) => fieldset.plansWithSubclasses(list)),
    );
    return records.every(({ allow }) => this.holds(allow, values, prefix));
  }

  get paths(): string[] {
    return printPaths(leavesOf(this.places));
  }

  toString(): string {
    return printInclusions(leavesOf(this.places)).join(',');
  }

  private everything(): Fieldset[] {
    return merge(this.#visible.map((place) => place.everything));
  }

  /** Whether a rule grants on every record that has these values. A function can't be asked, so it is a doubt. */
  private holds(access: Access, values: unknown, prefix: string | undefined): boolean {
    if (typeof access === 'boolean' || !isObject(values) || prefix === undefined) return access === true;
    this.asker.findings.personal = true;
    return holdsForValues(access, values, prefix, this.asker.tests);
  }
}
