// Finds and counts the related documents of many parents at once.
import { isObject, remember, toList } from '../../utils.js';
import { type Clause, valueAt } from '../conditions/index.js';
import type { Query } from '../find/adapter.js';
import { keyText } from '../find/keys.js';
import { pipelineOf, type Translator } from './conditions.js';
import { hasPath, storedAt } from './attach.js';
import type { Join } from './joins.js';
import type { Document, MongooseQuery, Row } from './mongoose.js';
import { findDocuments, inScope, rowOf, type Scope } from './scope.js';
import { keyCountStages, lookupStage, projectStages } from './stages.js';
import type { Reference } from './table.js';

/** The most keys to count in one query. A hundred parents with 10,000 ids each wouldn't fit in one. */
const KEYS_AT_ONCE = 200_000;

/** Mongoose 8 keeps a uuid in a Buffer, which would read otherwise than the driver's own. */
const isUuidBuffer = (key: unknown): key is { toUUID(): unknown } => isObject(key) && key._subtype === 4;

const textOf = (key: unknown): string => keyText([isUuidBuffer(key) ? key.toUUID() : key]);

/** Equal for the rows of one document, whatever the type of its `_id`. */
export const idOf = ({ _id: id }: Row): string => (isObject(id) ? JSON.stringify(id) : textOf(id));

const asKeys = (value: unknown): unknown[] => [...toList(value)].filter((key) => key !== null && key !== undefined);

/** The keys at a dotted path of a row, which may go through a list. */
function keysIn(row: Row, path: string): unknown[] {
  return path
    .split('.')
    .reduce<unknown[]>((values, name) => values.flatMap((one) => asKeys((one as Row)[name])), [row]);
}

function keysOf(parent: Document, { path, join: { local } }: Reference): unknown[] {
  return hasPath(parent, path) ? asKeys(storedAt(parent, local.path)) : [];
}

const distinct = (keys: readonly unknown[][]): unknown[] => [
  ...new Map(keys.flat().map((key) => [textOf(key), key])).values(),
];

/** Gives each parent's list from some documents: in their order if they are sorted, and otherwise in that of its keys. */
function listMaker(documents: readonly object[], { foreign }: Join, isSorted: boolean): (keys: unknown[]) => object[] {
  const positions = new Map<string, number[]>();
  documents.forEach((document, position) => {
    for (const key of keysIn(rowOf(document), foreign.path)) remember(positions, textOf(key), () => []).push(position);
  });
  return (keys) => {
    const found = keys.flatMap((key) => positions.get(textOf(key)) ?? []);
    if (isSorted) found.sort((a, b) => a - b);
    return found.map((position) => documents[position] as object);
  };
}

export class RelatedQueries {
  private readonly join: Join;

  constructor(
    private readonly reference: Reference,
    private readonly translator: Translator,
  ) {
    this.join = reference.join;
  }

  /** @param query the related model's `find()`, with the virtual's own condition and what to load */
  async find(parents: readonly Document[], query: MongooseQuery, wanted: Query): Promise<object[][]> {
    const { where, sort, limit } = wanted;
    const keys = parents.map((parent) => keysOf(parent, this.reference));
    if (keys.every((some) => some.length === 0)) return keys.map(() => []);
    if (this.join.firstBy || (limit !== undefined && sort.length > 0)) return this.findForEach(keys, query, wanted);
    if (limit === undefined) return this.findAll(keys, query, wanted);
    // A list of ids keeps its own order, so the first ids that match are picked here.
    const counts = await this.countByKey(keys, where);
    const picked = keys.map((some) => some.filter((key) => counts.has(textOf(key))).slice(0, limit));
    return this.findAll(picked, query, wanted);
  }

  async count(parents: readonly Document[], where: true | Clause): Promise<number[]> {
    const keys = await this.loadKeys(parents);
    const counts = await this.countByKey(keys, where);
    return keys.map((some) => some.reduce<number>((sum, key) => sum + (counts.get(textOf(key)) ?? 0), 0));
  }

  private async findAll(keys: unknown[][], query: MongooseQuery, { where, sort, load }: Query): Promise<object[][]> {
    const documents = await this.load(query, load, async (scope) => {
      const hasKey = { [this.join.foreign.path]: { $in: distinct(keys) } };
      const selection = await this.translator.select(scope, where, 'lookups', scope.filter, hasKey);
      if (sort.length === 0 && selection.stages.length === 0)
        return scope.find(selection.filter, { projection: scope.projection });
      return scope.aggregate([...pipelineOf(selection, sort), ...projectStages(scope.projection)]);
    });
    return keys.map(listMaker(documents, this.join, sort.length > 0));
  }

  /** One query runs a pipeline for each parent, so that an index can stop it at the limit. */
  private async findForEach(keys: unknown[][], query: MongooseQuery, wanted: Query): Promise<object[][]> {
    const { where, sort, limit, load } = wanted;
    const idsByParent = keys.map((): string[] => []);
    const documents = await this.load(query, load, async (scope) => {
      const { filter, isCollated, projection } = scope;
      const selection = await this.translator.select(scope, where, 'lookups');
      const pipeline = [...pipelineOf(selection, sort), { $limit: limit ?? 1 }, ...projectStages(projection)];
      const parents = keys.flatMap((some, index) => (some.length > 0 ? { index, keys: some } : []));
      const pairs = await scope.aggregate([
        // Any one document serves to start the pipeline. If there is none, there is nothing to find.
        { $limit: 1 },
        { $replaceWith: { $literal: { parent: parents } } },
        { $unwind: '$parent' },
        lookupStage(this.join, { keys: 'parent.keys', filter, isCollated, pipeline, as: 'row' }),
        { $unwind: '$row' },
        { $project: { index: '$parent.index', row: 1 } },
      ]);
      const rows = new Map<string, Row>();
      for (const { index, row } of pairs as { index: number; row: Row }[]) {
        rows.set(idOf(row), row);
        idsByParent[index]?.push(idOf(row));
      }
      return [...rows.values()];
    });
    const byId = new Map(documents.map((document) => [idOf(rowOf(document)), document]));
    return idsByParent.map((ids, index) => {
      const own = ids.map((id) => byId.get(id) as object);
      return listMaker(own, this.join, true)(keys[index] as unknown[]);
    });
  }

  /** A query for keys alone, which has no `member`, gives plain rows. A document's hooks would lack what they read. */
  private load(
    query: MongooseQuery,
    { member }: Query['load'],
    findRows: (scope: Scope) => Promise<Row[]>,
  ): Promise<object[]> {
    return member ? findDocuments(query, findRows) : inScope(query, findRows);
  }

  private async countByKey(keys: readonly unknown[][], where: true | Clause): Promise<Map<string, number>> {
    const { model, match, foreign } = this.join;
    const all = distinct(keys);
    const counts = new Map<string, number>();
    for (let start = 0; start < all.length; start += KEYS_AT_ONCE) {
      const isWanted = { $in: all.slice(start, start + KEYS_AT_ONCE) };
      const rows = await inScope(model.find(match), async (scope) => {
        const selection = await this.translator.select(scope, where, 'lookups', scope.filter, {
          [foreign.path]: isWanted,
        });
        // A document with a list of keys has other parents too.
        const others = foreign.isList ? [{ $match: { key: isWanted } }] : [];
        return scope.aggregate([...pipelineOf(selection), ...keyCountStages(this.join, scope.isCollated), ...others]);
      });
      for (const { key, count } of rows) counts.set(textOf(key), Number(count));
    }
    return counts;
  }

  /** A list that is only counted wasn't loaded, and nor were its keys. They are read as rows, which is far cheaper. */
  private async loadKeys(parents: readonly Document[]): Promise<unknown[][]> {
    const { reference } = this;
    const { path, fallback } = this.join.local;
    if (parents.every((parent) => parent.isSelected(path))) return parents.map((parent) => keysOf(parent, reference));
    const filter = { _id: { $in: parents.map((parent) => rowOf(parent)._id) } };
    const { holder } = reference;
    const rows = await inScope(holder.find(), (scope) => scope.find(filter, { projection: { [path]: 1 } }));
    const stored = new Map(rows.map((row) => [idOf(row), valueAt(row, path)]));
    return parents.map((parent) => {
      const value = stored.get(idOf(rowOf(parent)));
      return hasPath(parent, reference.path) ? asKeys(value === undefined ? fallback : value) : [];
    });
  }
}
