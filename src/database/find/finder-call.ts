// What the three finders share: from a fieldset and a source to a condition and a plan of queries.
import { PolicyError } from '../../errors.js';
import type { FieldsetNode, PageRequest, ViewerContext, ViewerFieldset } from '../../fieldset/index.js';
import type { Fieldset } from '../../policy/index.js';
import { adapterOf } from '../adapters.js';
import { and, type Condition, filterCondition, Visibility } from '../conditions/index.js';
import { checkCycleLimit } from '../plan/cycle-limit.js';
import type { LoadPlan } from '../plan/load-plan.js';
import { notesOf } from '../plan/notes.js';
import { type HookedProjectionOptions, openFieldset, planLoad } from '../plan/plan-load.js';
import { knownPlansAt } from '../plan/plans-at.js';
import type { Adapter, NestedQuery } from './adapter.js';
import { LevelLoader } from './level-loader.js';
import { LevelPlanner, nestedQueriesOf } from './levels.js';
import { checkListedPaths } from './listed-paths.js';
import { type ListOptions, readLists } from './lists.js';
import { QueryRunner } from './query-runner.js';
import { Questions } from './questions.js';

/** What `findPage` and `findOneOrFail` take. */
export interface FindOptions<Where> extends HookedProjectionOptions {
  /**
   * Your own condition, in the ORM's form. It is ANDed with the policy's rule and the client's filters.
   *
   * @example
   * findPage(fields, repository, { where: { lastName: 'Lovelace' } });
   */
  where?: Where;
  /**
   * Sorts and limits for nested lists, by public path.
   *
   * @example
   * findPage(fields, repository, { lists: { articles: { sort: '-id', limit: 20 } } });
   */
  lists?: Readonly<Record<string, ListOptions>>;
}

interface RootPlan {
  /** What to load of the records themselves. */
  readonly load: LoadPlan;
  readonly nested: NestedQuery[];
  /** Loads all that lies below the records. `arePageItems` says that a page's total has counted them. */
  readonly complete: (records: object[], arePageItems: boolean) => Promise<void>;
}

export class FinderCall {
  readonly context: ViewerContext;
  readonly adapter: Adapter;
  readonly runner: QueryRunner;
  /** Undefined where `fields.at()` has led to a path that this viewer can never see. */
  readonly node: FieldsetNode | undefined;
  private readonly fields: ViewerFieldset;

  constructor(
    private readonly caller: string,
    fields: Fieldset,
    source: unknown,
    private readonly options: FindOptions<unknown>,
    isStrict = false,
  ) {
    const given = openFieldset(caller, fields);
    // The client decides whether the path of a `fields.at()` is selected, and the records' rule holds either way.
    this.fields = given.nodes.length > 0 ? given : given.withNothingSelected();
    const { context, nodes } = this.fields;
    if (context.findings.route?.repliesAsOther) {
      throw new PolicyError(`${caller} can't run on a route with replyAs, whose viewer isn't known until it replies.`);
    }
    this.context = context;
    this.adapter = adapterOf(caller, source, { where: options.where, isStrict, policies: context.audience.policies });
    this.runner = new QueryRunner(this.adapter);
    const [node] = nodes;
    if (nodes.length > 1 || (node && knownPlansAt(node, this.adapter.model).length === 0)) {
      throw new PolicyError(`${caller} needs one policy for the records that it finds. Add @Serialize(policy).`);
    }
    this.node = node;
  }

  /** What the client asks of these records, if the route has the option `page`. */
  readPage(): PageRequest | undefined {
    const { route } = this.context.findings;
    if (route?.fields !== this.fields) return undefined;
    route.wasPageRead = true;
    return route.page;
  }

  visibility(): Visibility {
    return new Visibility(this.context, this.caller);
  }

  /** The rule for whole records, and the client's filters. */
  where(page?: PageRequest): Condition {
    const { node, adapter } = this;
    if (!node) return false;
    const visibility = this.visibility();
    const listed = page && this.context.findings.route?.listed;
    if (listed) checkListedPaths(listed, node, adapter.table, visibility);
    const filters = page?.filters.map((filter) => filterCondition(filter, node, adapter.table, visibility)) ?? [];
    return and([visibility.ofRecords(node, adapter.table), ...filters]);
  }

  plan(node: FieldsetNode): RootPlan {
    const { caller, context, adapter, options } = this;
    const { where: _where, lists: listOptions, ...needs } = options;
    const questions = new Questions(adapter.table, context);
    const { load } = planLoad(caller, this.fields, () => adapter.model, needs, questions);
    checkCycleLimit(load);
    const lists = readLists(listOptions, node, adapter.table);
    const level = new LevelPlanner(context, questions, lists).levelOf(load, adapter.table, true);
    const complete = async (records: object[], arePageItems: boolean): Promise<void> => {
      const facts = await new LevelLoader(this.runner, notesOf(context).found).complete(records, level);
      for (const one of facts) one.isPageItem = arePageItems;
      await adapter.afterLoad?.();
    };
    return { load, nested: nestedQueriesOf(level), complete };
  }
}
