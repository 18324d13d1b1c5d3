// Runs the finders' queries on Mongoose 8 and 9.
import { PolicyError } from '../../errors.js';
import type { PolicyResolver } from '../../policy/index.js';
import { isPlainObject, remember } from '../../utils.js';
import type { Clause, Relation, Table } from '../conditions/index.js';
import type { Adapter, AdapterFactory, Query } from '../find/adapter.js';
import type { LoadPlan } from '../plan/load-plan.js';
import { attach } from './attach.js';
import { pipelineOf, Translator } from './conditions.js';
import { allOf } from './filters.js';
import { DocumentModel } from './model.js';
import type { Document, Filter, MongooseModel, MongooseQuery, Row } from './mongoose.js';
import { type MongoosePopulate, populateOf, projectionOf } from './projection.js';
import { idOf, RelatedQueries } from './related.js';
import { hasFindHook, isModel } from './schema.js';
import { findDocuments, inScope, rowOf, type Scope } from './scope.js';
import { defaultOf, projectStages, sortOf } from './stages.js';
import { DocumentTable, type Reference } from './table.js';
import { mergeWhere, refuseDroppedKeys } from './where.js';

/** A Mongoose model. */
export interface MongooseSource {
  modelName: string;
  hydrate(row: never): unknown;
}

/** From Mongoose 9, `exists` has a second signature, which takes a query. */
export type MongooseTypes<S> = S extends {
  modelName: string;
  hydrate(row: never): infer Found;
  exists: { (filter: infer Where): unknown; (query: never): unknown };
}
  ? { record: Found; where: Where; resolvedWhere: Where }
  : never;

type PageQuery = Query & { limit: number; offset: number };

/** Whether a path to populate goes through something that only Mongoose can follow. */
function isOpaque(table: Table, [name = '', ...rest]: readonly string[]): boolean {
  const property = table.property(name);
  if (!property || property.kind === 'column') return true;
  return rest.length > 0 && isOpaque(property.target, rest);
}

class MongooseAdapter implements Adapter {
  readonly model: DocumentModel;
  readonly table: DocumentTable;
  readonly isConcurrent: boolean;
  private readonly translator = new Translator();
  /** The parents for which a relation was loaded just as `populate` would have. */
  private readonly loadedWhole = new Map<Relation, Set<object>>();

  constructor(
    private readonly source: MongooseModel,
    private readonly where: Filter,
    policies: PolicyResolver,
    /** The app's filter for one record leaves few documents to look up for. */
    private readonly prefers: 'keys' | 'lookups',
  ) {
    this.model = DocumentModel.of(source, policies);
    this.table = DocumentTable.of(source, policies);
    this.isConcurrent = !source.base.transactionAsyncLocalStorage?.getStore()?.session;
  }

  find(query: PageQuery): Promise<object[]> {
    return findDocuments(this.queryOf(this.table, this.where, query.load), (scope) => this.findRows(scope, query));
  }

  count(where: true | Clause): Promise<number> {
    return inScope(this.source.find(this.where), async (scope) => {
      const selection = await this.translator.select(scope, where, this.prefers, scope.filter);
      if (selection.stages.length === 0) return scope.count(selection.filter);
      const [row] = await scope.aggregate([...pipelineOf(selection), { $count: 'total' }]);
      return Number(row?.total ?? 0);
    });
  }

  async toWhere(where: boolean | Clause): Promise<Filter> {
    const { source } = this;
    if (where === true) return { ...this.where };
    // Every document has an `_id`.
    if (where === false) return mergeWhere(this.where, { _id: source.base.trusted({ $in: [] }) });
    const filter = await this.translator.filterOf(source, where);
    refuseDroppedKeys('resolveWhere()', source, filter);
    return mergeWhere(this.where, filter);
  }

  findRelated(parents: readonly object[], relation: Relation, query: Query): Promise<object[][]> {
    const reference = relation as Reference;
    const { model, match, foreign } = reference.join;
    const { where, sort, limit, load } = query;
    if (where === true && sort.length === 0 && limit === undefined && !hasFindHook(model.schema)) {
      const whole = remember(this.loadedWhole, relation, () => new Set<object>());
      for (const parent of parents) whole.add(parent);
    }
    const related = this.queryOf(reference.target as DocumentTable, match, load, [foreign.path]);
    return new RelatedQueries(reference, this.translator).find(parents as Document[], related, query);
  }

  countRelated(parents: readonly object[], relation: Relation, where: true | Clause): Promise<number[]> {
    return new RelatedQueries(relation as Reference, this.translator).count(parents as Document[], where);
  }

  /** The documents have been found already, so the scope's own filter isn't asked again. */
  matches(table: Table, records: readonly object[], where: Clause): Promise<boolean[]> {
    const rows = records.map(rowOf);
    return inScope((table as DocumentTable).model.find(), async (scope) => {
      const selection = await this.translator.select(scope, where, 'lookups', {
        _id: { $in: rows.map(({ _id }) => _id) },
      });
      const found = await scope.aggregate([...pipelineOf(selection), { $project: { _id: 1 } }]);
      const ids = new Set(found.map(idOf));
      return rows.map((row) => ids.has(idOf(row)));
    });
  }

  attach(parent: object, relation: Relation, related: object[] | object | null): void {
    const isWhole = this.loadedWhole.get(relation)?.has(parent) === true;
    attach(parent as Document, relation as Reference, related as Document[] | Document | null, isWhole);
  }

  /** A `find()` with what to load. Mongoose populates only what the finder can't load itself. */
  private queryOf(table: DocumentTable, where: Filter | undefined, load: LoadPlan, keys?: string[]): MongooseQuery {
    const query = table.model.find(where, projectionOf(load, keys));
    const populate = populateOf(load).filter(({ path }) => isOpaque(table, path.split('.')));
    return populate.length > 0 ? query.populate(this.isConcurrent ? populate : populate.map(inTurn)) : query;
  }

  private async findRows(scope: Scope, { where, sort, limit, offset }: PageQuery): Promise<Row[]> {
    const selection = await this.translator.select(scope, where, this.prefers, scope.filter);
    if (selection.stages.length === 0) {
      const { filter } = selection;
      const options = { projection: scope.projection, sort: sortOf(sort), skip: offset, limit };
      const lacking = sort
        .filter((key) => defaultOf(key) !== undefined)
        .map(({ column }) => ({ [column.path]: { $exists: false } }));
      if (lacking.length === 0) return scope.find(filter, options);

      // An index gives the right order unless some document lacks a key, and so would be sent with its default.
      const findLacking = (): Promise<Row[]> =>
        scope.find(allOf([filter, { $or: lacking }]), { projection: { _id: 1 }, limit: 1 });
      const [rows, [lacker]] = this.isConcurrent
        ? await Promise.all([scope.find(filter, options), findLacking()])
        : [await scope.find(filter, options), await findLacking()];
      if (!lacker) return rows;
    }
    const page = [{ $skip: offset }, { $limit: limit }];
    return scope.aggregate([...pipelineOf(selection, sort), ...page, ...projectStages(scope.projection)]);
  }
}

/** A transaction takes one query at a time. */
function inTurn(options: MongoosePopulate): object {
  return { ...options, ordered: true, populate: options.populate.map(inTurn) };
}

export const mongooseAdapter: AdapterFactory = (source, { where: given, isStrict, policies }) => {
  if (!isModel(source)) return undefined;
  const where = given ?? {};
  if (!isPlainObject(where)) {
    throw new PolicyError("A finder takes a Mongoose model's `where` as a filter, such as { _id: id }.");
  }
  if (isStrict) refuseDroppedKeys('findOneOrFail()', source, where);
  return new MongooseAdapter(source, where, policies, isStrict ? 'lookups' : 'keys');
};
