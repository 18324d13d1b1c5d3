// Prisma 6 and 7. Start here for the finders, and at projection.ts for `toPrisma`.
// client.ts and schema-text.ts read the schema, table.ts and model.ts describe it, where.ts and select.ts write a
// query's arguments, and rereader.ts asks what the first query couldn't.
import { PolicyError } from '../../errors.js';
import { markPartial } from '../../records/index.js';
import type { Dictionary } from '../../utils.js';
import { and, type Clause, type Condition, exists, type Relation } from '../conditions/index.js';
import type { Adapter, AdapterFactory, Query } from '../find/adapter.js';
import type { LoadPlan } from '../plan/load-plan.js';
import type { Model } from '../plan/model.js';
import { inParts, withinLimit, withNested } from './bind-limit.js';
import { type ClientFacts, type Delegate, isDelegate, readClient } from './client.js';
import { modelOf } from './model.js';
import { askForRelation, isOneOf, relatedIn, Rereader } from './rereader.js';
import { selectArguments } from './select.js';
import { type PrismaRelation, type PrismaTable, tableOf, unreadableSchema } from './table.js';
import { mergeWhere, refuseSkippedParts, whereOf } from './where.js';

class PrismaAdapter implements Adapter {
  readonly model: Model;
  readonly table: PrismaTable;
  readonly isConcurrent: boolean;
  private readonly rereader: Rereader;
  /** The levels that were asked for together with their parents. */
  private readonly nestedLoads = new Set<LoadPlan>();

  constructor(
    private readonly delegate: Delegate,
    private readonly client: ClientFacts,
    private readonly where: unknown,
  ) {
    this.model = modelOf(client.dataModel, client.modelName);
    this.table = tableOf(client);
    this.isConcurrent = !client.isTransaction;
    this.rereader = new Rereader(delegate);
  }

  async find(query: Query & { limit: number; offset: number }): Promise<object[]> {
    const where = this.toWhere(query.where);
    // One record's lists can have a LIMIT if they are asked for afterwards.
    const nested = query.nested?.filter((one) => query.limit > 1 || one.query.limit === undefined);
    const findMany = (tried: Query): Promise<object[]> =>
      this.delegate.findMany({
        ...this.argumentsOf(this.table, tried),
        where,
        ...(query.offset > 0 && { skip: query.offset }),
      });
    const records = await withinLimit(() => withNested({ ...query, nested }, findMany));
    this.checkKeys(this.table, records, query.load);
    return records;
  }

  count(where: Condition): Promise<number> {
    return withinLimit(() => this.delegate.count({ where: this.toWhere(where) }));
  }

  toWhere(where: Condition): Dictionary {
    return mergeWhere(this.where, where, this.table);
  }

  async findRelated(parents: readonly object[], relation: PrismaRelation, query: Query): Promise<object[][]> {
    const isLoaded = this.nestedLoads.has(query.load) && parents.every((one) => Object.hasOwn(one, relation.path));
    const rows = isLoaded ? parents : await inParts(parents, (some) => this.readRelated(some, relation, query));
    return parents.map((parent, index) => {
      // A parent that has gone since it was found says nothing of its relation, so no rule may take that for empty.
      if (!rows[index]) markPartial(parent, relation.path);
      const records = relatedIn(rows[index], relation);
      this.checkKeys(relation.target, records, query.load);
      this.rereader.note(records, { parent, relation });
      return records;
    });
  }

  async countRelated(parents: readonly object[], relation: PrismaRelation, where: true | Clause): Promise<number[]> {
    const { path, source, target, parentProperty } = relation;
    const toParent = parentProperty === undefined ? undefined : (target.property(parentProperty) as Relation);
    return inParts(parents, async (some) => {
      if (!relation.many) {
        const rows = await this.rereader.read(source, some, { where: exists(relation, where) as Clause });
        return rows.map((row) => (row ? 1 : 0));
      }
      // Prisma would otherwise count for every parent in the table, and only then pick these.
      const isOfParents = !toParent || exists(toParent, isOneOf(source, some));
      const counted = { where: whereOf(and([isOfParents, where]) as true | Clause, target) };
      const rows = await this.rereader.read(source, some, { select: { _count: { select: { [path]: counted } } } });
      return rows.map((row) => (row?._count as Record<string, number> | undefined)?.[path] ?? 0);
    });
  }

  async matches(table: PrismaTable, records: readonly object[], where: Clause): Promise<boolean[]> {
    const rows = await inParts(records, (some) => this.rereader.read(table, some, { where }));
    return rows.map((row) => row !== undefined);
  }

  attach(parent: object, { path }: Relation, related: unknown): void {
    (parent as Dictionary)[path] = related;
  }

  private readRelated(
    parents: readonly object[],
    relation: PrismaRelation,
    query: Query,
  ): Promise<(object | undefined)[]> {
    return withNested(query, (tried) => {
      const question = askForRelation(relation, query.where, this.argumentsOf(relation.target, tried));
      return this.rereader.read(relation.source, parents, { ...question, hasNestedTake: query.limit !== undefined });
    });
  }

  /** All of a query's arguments but `where`, with the relations that Prisma can load in the same call. */
  private argumentsOf(table: PrismaTable, { load, sort, limit, nested = [] }: Query): Dictionary {
    if (table.primaryKey.length === 0) throw new PolicyError(`A finder needs a key, and ${table.name} has none.`);
    const relations: Dictionary = {};
    for (const { relation, query } of nested as readonly { relation: PrismaRelation; query: Query }[]) {
      if (query.where !== true && !relation.takesWhere) continue;
      const { select } = askForRelation(relation, query.where, this.argumentsOf(relation.target, query));
      Object.assign(relations, select);
      this.nestedLoads.add(query.load);
    }
    const keys = load.whole ? this.omittedKeysOf(table, load) : table.primaryKey.map(({ path }) => path);
    const orderBy = sort.map(({ column, descending }) => ({ [column.path]: descending ? 'desc' : 'asc' }));
    return {
      ...selectArguments(load, relations, keys),
      ...(orderBy.length > 0 && { orderBy }),
      ...(limit !== undefined && { take: limit }),
    };
  }

  /** The columns of the key that the global `omit` keeps out of a whole record, and that only the finder needs. */
  private omittedKeysOf({ name, primaryKey }: PrismaTable, load: LoadPlan): string[] {
    const keys = primaryKey.map(({ path }) => path);
    return keys.filter((key) => this.client.omits(name, key) && !load.neededColumns.has(key));
  }

  /** Every record needs its key. An omitted one is made non-enumerable, so that a record with no policy doesn't send it. */
  private checkKeys(table: PrismaTable, records: readonly object[], load: LoadPlan): void {
    const omitted = load.whole ? this.omittedKeysOf(table, load) : [];
    for (const record of records as readonly Dictionary[]) {
      const missing = table.primaryKey.find(({ path }) => record[path] === undefined);
      if (missing) throw new PolicyError(`A finder needs ${table.name}.${missing.path}, which Prisma left out.`);
      for (const key of omitted) Object.defineProperty(record, key, { enumerable: false });
    }
  }
}

export const prismaAdapter: AdapterFactory = (source, { where, isStrict }) => {
  if (!isDelegate(source)) return undefined;
  if (isStrict) refuseSkippedParts(where);
  const client = readClient(source);
  if (!client) throw unreadableSchema();
  return new PrismaAdapter(source, client, where);
};
