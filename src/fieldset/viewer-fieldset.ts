import { type Access, type Audience, type Field, Fieldset, type Viewer, type ViewerTests } from '../policy/index.js';
import { type Limits, namesOfPath, NO_FIELDS, printInclusions, printPaths } from '../selection/index.js';
import { isObject } from '../utils.js';
import { FieldsetNode, mergeNodes, stepInto } from './fieldset-node.js';
import type { RouteRequest } from './page.js';
import { leavesOf } from './paths.js';
import type { PlanEntry } from './plan.js';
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

/** Where a field's value comes from: a function, or the name of a property. */
const readerOf = (field: Field): unknown => field.get ?? field.batch ?? field.source;

/** The `Fieldset` that apps are given. Its answers cover every kind of record that can be at its position. */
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

  /** What will be sent: one node for each policy that can hold here, and none for a path that isn't selected. */
  get nodes(): readonly FieldsetNode[] {
    return this.#nodes;
  }

  /** The same records, with none of their fields selected. It has no nodes if the viewer can never see them. */
  withNothingSelected(): ViewerFieldset {
    const nodes = this.everything().map(({ audience, policy, json }) =>
      FieldsetNode.of(audience, NO_FIELDS, policy, json),
    );
    return new ViewerFieldset(this.context, nodes);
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
    // The values describe the record at the root. This is the path of properties from there to the current record.
    let prefix: string | undefined = '';
    for (const name of namesOfPath(path) ?? ['']) {
      const granted = this.grantedEntries(nodes, name, values, prefix);
      if (!granted) return false;
      // A query would count hidden records too, so a count is allowed only where its whole list is.
      const entries: PlanEntry[] = granted.map((entry) => entry.counted ?? entry);
      // Below a computed field, or one that policies read differently, the values say nothing.
      const [reader, ...others] = new Set(entries.map(({ field }) => readerOf(field)));
      const isOneProperty = typeof reader === 'string' && others.length === 0;
      prefix = prefix !== undefined && isOneProperty ? `${prefix}${reader}.` : undefined;
      nodes = mergeNodes(entries.map(({ below }) => below));
    }
    const plans = nodes.flatMap((node) => node.plans.flatMap(({ policy }) => node.plansWithSubclasses(policy)));
    return plans.every(({ allow }) => this.holds(allow, values, prefix));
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

  /** A field's entry for each kind of record at these nodes. Undefined unless all of them send it unmasked. */
  private grantedEntries(
    nodes: readonly FieldsetNode[],
    name: string,
    values: unknown,
    prefix: string | undefined,
  ): PlanEntry[] | undefined {
    if (nodes.length === 0 || nodes.some(({ plans }) => plans.length === 0)) return undefined;
    const entries: PlanEntry[] = [];
    for (const { node, policy } of nodes.flatMap(({ plans }) => plans)) {
      let ofBaseClass: PlanEntry | undefined;
      for (const plan of node.plansWithSubclasses(policy)) {
        // The answer decides what may reach a query, so only a name that the app declared counts, and no other own key.
        const entry = plan.entries.find(({ field }) => field.name === name);
        if (!entry) return undefined;
        if (![plan, entry, ...entry.masks].every(({ allow }) => this.holds(allow, values, prefix))) return undefined;
        // A subclass that reads the field in a way of its own is masking it.
        ofBaseClass ??= entry;
        if (readerOf(entry.field) !== readerOf(ofBaseClass.field)) return undefined;
        entries.push(entry);
      }
    }
    return entries;
  }

  /** Whether a rule grants on every record that has these values. A function rule needs a record, so it never does. */
  private holds(access: Access, values: unknown, prefix: string | undefined): boolean {
    if (typeof access === 'boolean' || !isObject(values) || prefix === undefined) return access === true;
    this.context.findings.personal = true;
    return holdsForValues(access, values, prefix, this.context.tests);
  }
}
