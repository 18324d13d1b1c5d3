// The finders load what a response will send, and leave hidden records in the database.
// Start here, and then finder-call.ts. A level is all the records at one path from the root: levels.ts plans its
// queries, and level-loader.ts runs them. adapter.ts says what an ORM must do.
import { FieldsError, PolicyError, rejectUnknownOptions } from '../../errors.js';
import type { PageRequest } from '../../fieldset/index.js';
import type { Fieldset } from '../../policy/index.js';
import { isObject, isPlainObject } from '../../utils.js';
import type { RecordOf, ResolvedWhereOf, Source, WhereOf } from '../adapters.js';
import { sortedGroups } from '../conditions/index.js';
import { TooManyValuesError } from './adapter.js';
import { FinderCall, type FindOptions } from './finder-call.js';

export type { FindOptions };

/**
 * One page of the records that the viewer may see.
 *
 * @example
 * const page: Page<User> = await findPage(fields, repository);
 */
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

const FIND_OPTIONS = ['where', 'needs', 'hookNeeds', 'lists'];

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
  const finder = new FinderCall('findPage()', fields, source, options);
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
  const finder = new FinderCall('findOneOrFail()', fields, source, options, true);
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
  const finder = new FinderCall('resolveWhere()', fields, source, options);
  const page = finder.readPage();
  return (await underFilters(page, () => finder.adapter.toWhere(finder.where(page)))) as ResolvedWhereOf<S>;
}
