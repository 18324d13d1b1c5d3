// The finders load what a response will send, and leave hidden records in the database.
// Start here. levels.ts plans the queries, level-loader.ts runs them, and adapter.ts says what an ORM must do.
import { FieldsError, PolicyError, rejectUnknownOptions } from '../../errors.js';
import type { FieldsetNode, PageRequest, ViewerContext, ViewerFieldset } from '../../fieldset/index.js';
import type { Fieldset } from '../../policy/index.js';
import { isObject, isPlainObject } from '../../utils.js';
import { adapterOf, type RecordOf, type ResolvedWhereOf, type Source, type WhereOf } from '../adapters.js';
import { and, type Condition, filterCondition, sortedGroups, Visibility } from '../conditions/index.js';
import { checkCycleLimit } from '../plan/cycle-limit.js';
import type { LoadPlan } from '../plan/load-plan.js';
import { notesOf } from '../plan/notes.js';
import { type HookedProjectionOptions, openFieldset, planLoad } from '../plan/plan-load.js';
import { knownPlansAt } from '../plan/plans-at.js';
import { type Adapter, type NestedQuery, TooManyValuesError } from './adapter.js';
import { LevelLoader } from './level-loader.js';
import { LevelPlanner, nestedQueriesOf } from './levels.js';
import { checkListedPaths } from './listed-paths.js';
import { type ListOptions, readLists } from './lists.js';
import { QueryRunner } from './query-runner.js';
import { Questions } from './questions.js';

/** One page of the records that the viewer may see. */
export interface Page<T> {
  /** The records, as the ORM gives them. */
  items: T[];
  /** How many visible records match, on all pages. */
  total: number;
  /** The most records that this page could hold. */
  limit: number;
  /** How many records come before it. */
  offset: number;
}

/** What `findPage` and `findOneOrFail` take. */
export interface FindOptions<Where> extends HookedProjectionOptions {
  /** Your own condition, in the ORM's form. It is ANDed with the policy's rule and the client's filters. */
  where?: Where;
  /**
   * Sorts and limits for nested lists, by public path.
   *
   * @example
   * findPage(fields, repository, { lists: { articles: { sort: '-id', limit: 20 } } });
   */
  lists?: Readonly<Record<string, ListOptions>>;
}

const FIND_OPTIONS = ['where', 'needs', 'hookNeeds', 'lists'];

/** One call of a finder. */
class Finder {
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

  /** Gives what to load of the records, and the function that then loads all that lies below them. */
  plan(node: FieldsetNode): {
    load: LoadPlan;
    nested: NestedQuery[];
    complete: (records: object[], areItems: boolean) => Promise<void>;
  } {
    const { caller, context, adapter, options } = this;
    const { where: _where, lists: listOptions, ...needs } = options;
    const questions = new Questions(adapter.table, context);
    const { load } = planLoad(caller, this.fields, () => adapter.model, needs, questions);
    checkCycleLimit(load);
    const lists = readLists(listOptions, node, adapter.table);
    const level = new LevelPlanner(context, questions, lists).levelOf(load, adapter.table, true);
    const complete = async (records: object[], areItems: boolean): Promise<void> => {
      const facts = await new LevelLoader(this.runner, notesOf(context).found).complete(records, level);
      for (const one of facts) one.isPageItem = areItems;
      await adapter.afterLoad?.(records);
    };
    return { load, nested: nestedQueriesOf(level), complete };
  }
}

/** A client may send more values than fit in a query, and nothing that it sends may be a 500. */
async function underFilters<T>(page: PageRequest | undefined, work: () => T): Promise<Awaited<T>> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof TooManyValuesError) || !page?.filters.length) throw error;
    throw new FieldsError('FIELDS_LIMIT', 'The filters have more values than the database takes in one query.');
  }
}

/**
 * Finds the page that the client asks for, among the records that the viewer may see. The route needs the option `page`.
 *
 * @param source a TypeORM repository, a Prisma delegate, Drizzle's `db.query.<table>` or a Mongoose model
 * @example
 * class ArticlesController {
 *   @Get()
 *   @Serialize(ArticlePolicy, { page: { sort: ['title'], filter: ['title'] } })
 *   list(@Fields() fields: Fieldset) {
 *     return findPage(fields, repository);
 *   }
 * }
 * @throws PolicyError if a rule can't go into a query, as a function can't.
 * @throws FieldsError if a filter or a sort doesn't suit its column. The client gets a 400.
 */
export async function findPage<S extends Source>(
  fields: Fieldset,
  source: S,
  options: FindOptions<WhereOf<S>> = {},
): Promise<Page<RecordOf<S>>> {
  rejectUnknownOptions('findPage()', options, FIND_OPTIONS);
  const finder = new Finder('findPage()', fields, source, options);
  const page = finder.readPage();
  const { runner, node, adapter } = finder;
  if (!page || !node) {
    throw new PolicyError(
      'findPage() takes the Fieldset of a route with the option `page`: @Serialize(policy, { page: true }).',
    );
  }
  const { limit, offset } = page;
  const where = finder.where(page);
  const groups = sortedGroups(page, node, adapter.table, finder.visibility());
  const { load, nested, complete } = finder.plan(node);

  const result: Page<object> = { items: [], total: 0, limit, offset };
  const findItems = async (): Promise<void> => {
    result.items = await runner.find({ load, where, groups, nested }, limit, offset);
    await complete(result.items, true);
  };
  const countAll = async (): Promise<void> => {
    result.total = await runner.count(where);
  };
  await underFilters(page, () => runner.all([countAll, findItems]));
  return result as Page<RecordOf<S>>;
}

/** Most ORMs skip a key whose value is undefined, and would then find any record. */
function holdsUndefined(where: unknown): boolean {
  if (where === undefined) return true;
  return (Array.isArray(where) || isPlainObject(where)) && Object.values(where).some(holdsUndefined);
}

/**
 * Finds one record that the viewer may see. A hidden record and a missing one are the same 404.
 *
 * @param source a TypeORM repository, a Prisma delegate, Drizzle's `db.query.<table>` or a Mongoose model
 * @example
 * findOneOrFail(fields, repository, { where: { id: 7 } });
 * @throws NotFoundException if there is no such record.
 * @throws PolicyError if `where` holds an `undefined`, or a rule can't go into a query.
 */
export async function findOneOrFail<S extends Source>(
  fields: Fieldset,
  source: S,
  options: FindOptions<WhereOf<S>> & { where: WhereOf<S> },
): Promise<RecordOf<S>> {
  if (!isObject(options) || options.where === null || holdsUndefined(options.where)) {
    throw new PolicyError(
      'findOneOrFail() needs a `where` with nothing undefined in it, which could match any record.',
    );
  }
  rejectUnknownOptions('findOneOrFail()', options, FIND_OPTIONS);
  const finder = new Finder('findOneOrFail()', fields, source, options, true);
  const { node, context } = finder;
  if (!node) throw context.notFound();
  const where = finder.where();
  const groups = sortedGroups({ sort: [], defaultSort: [] }, node, finder.adapter.table, finder.visibility());
  const { load, nested, complete } = finder.plan(node);
  const [record] = await finder.runner.find({ load, where, groups, nested }, 1, 0);
  if (!record) throw context.notFound();
  await complete([record], false);
  return record as RecordOf<S>;
}

/**
 * Gives the rule for whole records, the route's filters and your `where` as one condition of the ORM, for your own
 * counts, aggregates and paging libraries.
 *
 * @param source a TypeORM repository, a Prisma delegate, Drizzle's `db.query.<table>` or a Mongoose model
 * @example
 * const where = await resolveWhere(fields, repository);
 * await repository.count({ where });
 * @throws PolicyError if a rule can't go into a query, as a function can't.
 */
export async function resolveWhere<S extends Source>(
  fields: Fieldset,
  source: S,
  options: { where?: WhereOf<S> } = {},
): Promise<ResolvedWhereOf<S>> {
  rejectUnknownOptions('resolveWhere()', options, ['where']);
  const finder = new Finder('resolveWhere()', fields, source, options);
  const page = finder.readPage();
  return (await underFilters(page, () => finder.adapter.toWhere(finder.where(page)))) as ResolvedWhereOf<S>;
}
