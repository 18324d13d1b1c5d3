import type { FieldsetNode, PlanEntry } from '../../fieldset/index.js';
import type { PathRule, RecordPolicy } from '../../policy/index.js';
import type { Model, ModelProperty } from './model.js';

/** Lets a finder take a rule or a count to the database, so that nothing is loaded for it. */
export interface QueryDelegation {
  takesRule(load: LoadPlan, rule: PathRule, wanted: boolean, isOfRecord: boolean): boolean;
  takesCount(load: LoadPlan, counted: PlanEntry): boolean;
}

interface PlanningHooks {
  /** Told of each relation as it is added, so that a limit stops the work early. */
  onRelation(): void;
  readonly delegation?: QueryDelegation;
}

/** What to load of one record, by source property. */
export class LoadPlan {
  readonly properties = new Map<string, LoadPlan>();
  /** The properties to load as they are stored: columns, and the ids that references hold. */
  readonly columns = new Set<string>();
  /** Every column is loaded. */
  whole = false;
  /** Code reads it and doesn't say what it needs, so the records loaded beside it are whole too. */
  hasUndeclaredReads = false;
  /** It is loaded for code to read, and not only to be sent. */
  needed = false;
  /** The client named it, and didn't only get it by default. */
  named = false;
  /** Its policy is that of a record above it. */
  leadsBack = false;
  /** The nodes at which it may be sent. None, if it is only read. */
  nodes: readonly FieldsetNode[] = [];
  /** The nodes at which it is sent if a getter returns it. */
  readonly passedOnAt: FieldsetNode[] = [];
  /** The columns that code reads, and that aren't only sent. */
  readonly neededColumns = new Set<string>();
  /** The paths that go on inside a column, which could be a relation after all. */
  readonly pathsInside: string[] = [];
  /** The paths that rules read, each with the policy that has the rule. */
  readonly ruleReads: { policy: RecordPolicy; path: string }[] = [];
  /** Columns that the viewer may see, for an ORM that can't load a record with none. */
  readonly fillers: string[] = [];

  constructor(
    readonly model: Model,
    readonly hooks: PlanningHooks,
    /** The property of the parent record that holds it. Undefined at the root. */
    readonly member?: ModelProperty,
    /** The properties that lead to it from the root. */
    readonly path: readonly string[] = [],
  ) {}

  /** Loads the related or embedded record at a property, with no columns as yet. */
  record(property: string): LoadPlan | undefined {
    const member = this.model.member(property);
    if (!member?.model) return undefined;
    let below = this.properties.get(property);
    if (!below) {
      if (member.kind !== 'embedded') this.hooks.onRelation();
      this.properties.set(property, (below = new LoadPlan(member.model, this.hooks, member, [...this.path, property])));
    }
    return below;
  }

  /** Loads all that a property holds. A reference is left as its id. */
  value(property: string): void {
    const member = this.model.member(property);
    if (!member) this.hasUndeclaredReads = true;
    else if (member.kind === 'hidden') return;
    else if (member.kind === 'column' || member.kind === 'unlisted' || member.holdsId) this.columns.add(property);
    else (this.record(property) as LoadPlan).whole = true;
  }

  /** Loads each record along a dotted path. Gives those records, starting with this one, and the path's last property. */
  along(path: string): { records: LoadPlan[]; last: LoadPlan; property: string } {
    const [first = '', ...rest] = this.model.member(path)?.kind === 'column' ? [path] : path.split('.');
    const names = this.model.member(first)?.keyed ? rest.slice(1) : rest;
    const below = names.length > 0 ? this.record(first) : undefined;
    if (!below && names.length > 0) this.pathsInside.push(path);
    if (!below) return { records: [this], last: this, property: first };
    below.needed = true;
    const found = below.along(names.join('.'));
    return { ...found, records: [this, ...found.records] };
  }
}
