// Works out the queries of each level before any is run, so that a mistake doesn't depend on the data.
import { PolicyError } from '../../errors.js';
import { type FieldsetNode, mergeNodes, type Plan, type ViewerContext } from '../../fieldset/index.js';
import { isStoredAt, pathsOf } from '../../policy/index.js';
import {
  ascending,
  type Condition,
  or,
  type Relation,
  sortedGroups,
  type Table,
  Visibility,
} from '../conditions/index.js';
import { LoadPlan } from '../plan/load-plan.js';
import { knownPlansAt } from '../plan/plans-at.js';
import type { NestedQuery } from './adapter.js';
import type { ListRequest } from './lists.js';
import type { GroupedQuery } from './query-runner.js';
import type { CountQuestion, Questions, RuleQuestion } from './questions.js';

/** The records at one path from the root. */
export interface Level {
  readonly table: Table;
  readonly plans: readonly Plan[];
  /** The query's condition was exactly the records' own rule, so that rule needn't be asked again. */
  readonly isFiltered: boolean;
  readonly rules: readonly RuleQuestion[];
  readonly counts: readonly (CountQuestion & { where: Condition })[];
  readonly relations: readonly RelatedLevel[];
  /** The relations that those rules and counts read, and that may be loaded in part. */
  readonly partialPaths: readonly string[];
}

export interface RelatedLevel {
  readonly relation: Relation;
  readonly level: Level;
  /** The parents on which the viewer may see the relation. */
  readonly parents: Condition;
  readonly query: GroupedQuery;
  readonly limit?: number;
  /** Where the whole list is loaded for the app's code, these queries find the keys of the part that each field sends. */
  readonly sent: readonly { name: string; query: GroupedQuery; limit?: number }[];
}

export class LevelPlanner {
  constructor(
    private readonly context: ViewerContext,
    private readonly questions: Questions,
    private readonly lists: readonly ListRequest[],
  ) {}

  /** @param isBelowUndeclaredReads code above it doesn't say what it needs, and so may read any list below */
  levelOf(load: LoadPlan, table: Table, isFiltered: boolean, isBelowUndeclaredReads = false): Level {
    const counts = (this.questions.counts.get(load) ?? []).map(({ counted, relation }) => {
      const { field, below } = counted;
      const where = new Visibility(this.context, `the count of "${field.name}"`).ofRecords(below, relation.target);
      return { counted, relation, where };
    });
    const rules = this.questions.rules.get(load) ?? [];
    const relations = this.relationsOf(load, table, isBelowUndeclaredReads);
    const readPaths = [
      ...rules.flatMap(({ rule }) => [rule.key, ...pathsOf(rule)]),
      ...counts.map(({ relation }) => relation.path),
    ];
    const isRead = (path: string): boolean => readPaths.some((read) => `${read}.`.startsWith(`${path}.`));
    const partialPaths = partialPathsOf(relations).filter(isRead);
    return { table, plans: plansOf(load), isFiltered, rules, counts, relations, partialPaths };
  }

  private relationsOf(load: LoadPlan, table: Table, isBelowUndeclaredReads: boolean): RelatedLevel[] {
    const isRead = isBelowUndeclaredReads || load.hasUndeclaredReads;
    return [...load.properties].flatMap(([name, below]) => {
      const property = table.property(name);
      if (property?.kind === 'column' && property.opaque) return [];
      if (!property || property.kind === 'column') throw new PolicyError(`A finder can't load ${table.name}.${name}.`);
      if (property.kind === 'embedded') return this.relationsOf(below, property.target, isRead);
      return this.relatedLevelOf(load, table, name, property, isRead);
    });
  }

  private relatedLevelOf(
    parent: LoadPlan,
    table: Table,
    name: string,
    relation: Relation,
    isRead: boolean,
  ): RelatedLevel {
    const load = parent.properties.get(name) as LoadPlan;
    const { target } = relation;
    // What the app's code reads must be whole, hidden records included.
    const isWhole = isRead || load.needed || relation.isSubdocument === true || load.nodes.length === 0;
    const visibility = new Visibility(this.context);
    const where = isWhole || or(load.nodes.map((node) => visibility.ofRecords(node, target)));
    const isFiltered = !isWhole && visibility.isExact && load.nodes.length === 1;

    const sendingEntries = plansOf(parent).flatMap(({ entries }) =>
      entries.filter(({ field }) => isStoredAt(field, name)),
    );
    const sent = this.lists.flatMap((list) => {
      const nodes = sendingEntries.filter(({ field }) => field.name === list.name).map(({ below }) => below);
      const isAtPath = JSON.stringify(list.sources) === JSON.stringify(load.path);
      return isAtPath && nodes.length > 0
        ? { ...list, query: this.queryOf(list, mergeNodes(nodes), load, relation) }
        : [];
    });
    // Only a list is worth the query that finds out which parents show it, and an embedded record has no key to ask by.
    const isForAllParents = isWhole || !relation.many || parent.member?.kind === 'embedded';
    const parents = isForAllParents || this.sendingParents(parent, table, name);
    const common = { relation, level: this.levelOf(load, target, isFiltered, isRead), parents };
    const nested = nestedQueriesOf(common.level);
    // If one field alone sends the list and no code reads it, the query itself can sort and limit it.
    const [only] = sent;
    if (only && !isWhole && sendingEntries.every(({ field }) => field.name === only.name)) {
      return { ...common, query: { ...only.query, nested }, limit: only.limit, sent: [] };
    }
    const keysOnly = new LoadPlan(load.model, load.hooks);
    return {
      ...common,
      query: { load, where, groups: [{ where: true, sort: storedOrderOf(relation) }], nested },
      sent: sent.map((list) => ({ ...list, query: { ...list.query, load: keysOnly } })),
    };
  }

  private queryOf(
    { name, sort, limit }: ListRequest,
    nodes: FieldsetNode[],
    load: LoadPlan,
    relation: Relation,
  ): GroupedQuery {
    const [node] = nodes;
    if (!node || nodes.length > 1) {
      throw new PolicyError(`lists["${name}"] has a different policy for each class of its parents. Give it one.`);
    }
    const { target } = relation;
    const where = new Visibility(this.context, limit ? `the limit of "${name}"` : undefined).ofRecords(node, target);
    if (sort.length === 0) return { load, where, groups: [{ where: true, sort: storedOrderOf(relation) }] };
    const visibility = new Visibility(this.context, `the sort of "${name}"`);
    return { load, where, groups: sortedGroups({ sort: [], defaultSort: sort }, node, target, visibility) };
  }

  /** The parents on which the viewer may see a field that sends this relation. */
  private sendingParents({ nodes }: LoadPlan, table: Table, name: string): Condition {
    const visibility = new Visibility(this.context);
    const sends = (plan: Plan | undefined): Condition => {
      if (!plan || plan.policy.open) return true;
      const entries = plan.entries.filter(({ field }) => isStoredAt(field, name));
      return or(entries.map((entry) => visibility.ofField(entry, table, plan)));
    };
    try {
      return or(nodes.map((node) => visibility.byClass(node, table, sends)));
    } catch (error) {
      // This only spares rows, so a field's rule that no query can ask is left to the serializer.
      if (error instanceof PolicyError) return true;
      throw error;
    }
  }
}

/** The relations that take one and the same query for every record of a level. */
export function nestedQueriesOf({ relations }: Level): NestedQuery[] {
  return relations.flatMap(({ relation, parents, limit, query: { load, where, groups, nested } }) => {
    const [group] = groups;
    if (parents !== true || where === false || group?.where !== true) return [];
    return { relation, query: { load, where, sort: group.sort, limit, nested } };
  });
}

function partialPathsOf(relations: readonly RelatedLevel[]): string[] {
  return relations.flatMap(({ relation: { path }, level, parents, query, limit }) => {
    const below = partialPathsOf(level.relations).map((rest) => `${path}.${rest}`);
    return parents === true && query.where === true && limit === undefined ? below : [path, ...below];
  });
}

const plansOf = ({ nodes, model }: LoadPlan): Plan[] => nodes.flatMap((node) => knownPlansAt(node, model));

/** Sorts a list by its key, or an update of a hidden value could move a row. A stored list of ids keeps its own order. */
function storedOrderOf({ many, column, target }: Relation): GroupedQuery['groups'][number]['sort'] {
  return many && !column ? ascending(target.primaryKey) : [];
}
