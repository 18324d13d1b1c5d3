import { isObject } from '../utils.js';
import { type Access, type Audience, type Field, Fieldset, type Viewer, type ViewerTests } from '../policy/index.js';
import { type Limits, namesOfPath, printInclusions, printPaths } from '../selection/index.js';
import { type FieldsetNode, mergeNodes, stepInto } from './fieldset-node.js';
import type { RouteRequest } from './page.js';
import { leavesOf } from './paths.js';
import type { QueryNotes } from './query-notes.js';
import { holdsForValues } from './values-checker.js';

/** Who is asking, and what the app's options allow. */
export interface ViewerContext {
  readonly viewer: Viewer;
  readonly audience: Audience;
  readonly tests: ViewerTests;
  readonly limits: Required<Limits>;
  /** Logs each message once. */
  warn(message: string): void;
  /** The error for a record that is missing or hidden. */
  notFound(): Error;
  /** `personal` is set when an answer rests on more of the viewer than its roles. */
  readonly findings: { personal: boolean; queries?: QueryNotes; route?: RouteRequest };
}

const wayOf = (field: Field): unknown => field.get ?? field.batch ?? field.source;

/** The fieldset that apps are given. It asks its questions of every kind of record that can be at its place. */
export class ViewerFieldset extends Fieldset {
  // Private, because an app may log its fieldset or put it in a reply, and the viewer must not go along.
  readonly #context: ViewerContext;
  readonly #nodes: readonly FieldsetNode[];
  /** What the viewer may see here, selected or not. */
  readonly #visible: readonly FieldsetNode[];

  constructor(context: ViewerContext, nodes: readonly FieldsetNode[], visible = nodes) {
    super();
    this.#context = context;
    this.#nodes = nodes;
    this.#visible = visible;
  }

  get context(): ViewerContext {
    return this.#context;
  }

  /** What will be sent: one fieldset for each policy that can hold here, and none for a path that isn't selected. */
  get nodes(): readonly FieldsetNode[] {
    return this.#nodes;
  }

  has(path: string): boolean {
    return (namesOfPath(path)?.reduce(stepInto, this.nodes) ?? []).length > 0;
  }

  at(path: string): ViewerFieldset {
    const names = namesOfPath(path);
    if (!names) return new ViewerFieldset(this.context, []);
    return new ViewerFieldset(
      this.context,
      names.reduce(stepInto, this.nodes),
      names.reduce(stepInto, this.everything()),
    );
  }

  allows(path: string, values?: object): boolean {
    let nodes = this.everything();
    // The values describe the record at the root, and so those below it by their paths from there.
    let prefix: string | undefined = '';
    for (const name of namesOfPath(path) ?? ['']) {
      const holds = (access: Access): boolean => this.holds(access, values, prefix);
      const fields: Field[] = [];
      const below: FieldsetNode[] = [];
      if (nodes.length === 0 || nodes.some(({ plans }) => plans.length === 0)) return false;
      for (const { node, policy } of nodes.flatMap(({ plans }) => plans)) {
        const first = fields.length;
        for (const plan of node.plansWithSubclasses(policy)) {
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
      nodes = mergeNodes(below);
    }
    const records = nodes.flatMap(({ plans }) => plans.flatMap(({ node, policy }) => node.plansWithSubclasses(policy)));
    return records.every(({ allow }) => this.holds(allow, values, prefix));
  }

  get paths(): string[] {
    return printPaths(leavesOf(this.nodes));
  }

  toString(): string {
    return printInclusions(leavesOf(this.nodes)).join(',');
  }

  private everything(): FieldsetNode[] {
    return mergeNodes(this.#visible.map((node) => node.everything));
  }

  /** Whether a rule grants on every record that has these values. A function can't be asked, so it is a doubt. */
  private holds(access: Access, values: unknown, prefix: string | undefined): boolean {
    if (typeof access === 'boolean' || !isObject(values) || prefix === undefined) return access === true;
    this.context.findings.personal = true;
    return holdsForValues(access, values, prefix, this.context.tests);
  }
}
