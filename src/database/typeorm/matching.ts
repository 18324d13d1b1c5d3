// After a separate query, TypeORM compares each related record with each pair of keys: four million times for 2,000 records.
// For our projections' queries it is given one pair at a time, with only the records that could match.
// TypeORM's own comparison still decides what matches.
import { type Dictionary, prototypeOf, remember } from '../../utils.js';
import { type Column, dataSourceOf, type Entity, keysOf, type Relation } from './metadata.js';

interface Group {
  entity: object;
  related: object[] | object | undefined;
}

type Match = (
  this: Loader,
  relation: Relation,
  parents: object[],
  related?: object[],
  query?: Query,
) => Promise<Group[]>;

interface Query {
  findOptions?: { select?: object };
}

interface Loader {
  /** Gives a row of keys for each pair of a parent and a related record. */
  load(relation: Relation, parents: object[], related: object[]): Promise<Dictionary[]>;
  loadManyToManyRelationIdsAndGroup?: Match;
}

const ourSelects = new WeakSet<object>();
const wrapped = new WeakSet<object>();

const withLoad = (loader: Loader, load: Loader['load']): Loader =>
  Object.assign(Object.create(loader) as Loader, { load });

/** Finds the records whose first key is among a row's values, whatever TypeORM has named those. */
function indexBy([key]: Column[], records: object[]): (row: Dictionary) => object[] {
  const index = new Map<string, object[]>();
  for (const record of records) remember(index, String(key?.getEntityValue(record)), () => []).push(record);
  return (row) => [...new Set(Object.values(row).map(String))].flatMap((value) => index.get(value) ?? []);
}

async function matchByPairs(
  loader: Loader,
  match: Match,
  relation: Relation,
  parents: object[],
  query: Query,
): Promise<Group[]> {
  let related: object[] = [];
  let rows: Dictionary[] = [];
  // With no rows, TypeORM gives empty groups. A version that doesn't call `load` gives full ones, and nothing is added.
  const keepRows = withLoad(loader, async (...args) => {
    related = args[2];
    rows = await loader.load(...args);
    return [];
  });
  const groups = await match.call(keepRows, relation, parents, undefined, query);

  const { near, far } = keysOf(relation);
  const [parentsIn, relatedIn] = [indexBy(near, parents), indexBy(far, related)];
  const parentsOf = new Map<object, object[]>();
  for (const row of rows) {
    const oneRow = withLoad(loader, () => Promise.resolve([row]));
    for (const { entity, related: found = [] } of await match.call(oneRow, relation, parentsIn(row), relatedIn(row))) {
      for (const record of [found].flat()) remember(parentsOf, record, () => []).push(entity);
    }
  }

  // In the order of the query, which the handler may have set.
  const groupOf = new Map(groups.map((group) => [group.entity, group]));
  for (const record of related) {
    for (const group of (parentsOf.get(record) ?? []).flatMap((parent) => groupOf.get(parent) ?? [])) {
      if (Array.isArray(group.related)) group.related.push(record);
      else group.related = record;
    }
  }
  return groups;
}

/** Makes the separate queries that are given these `select`s take time in step with their records. */
export function matchQuickly(entity: Entity, selects: readonly object[]): void {
  for (const select of selects) ourSelects.add(select);
  const prototype = prototypeOf(dataSourceOf(entity).relationIdLoader ?? {}) as Loader;
  const match = prototype.loadManyToManyRelationIdsAndGroup;
  if (!match || wrapped.has(prototype)) return;
  wrapped.add(prototype);
  prototype.loadManyToManyRelationIdsAndGroup = function (...args) {
    const [relation, parents, related, query] = args;
    const isOurs = query && !related && ourSelects.has(query.findOptions?.select as object);
    return isOurs ? matchByPairs(this, match, relation, parents, query) : match.apply(this, args);
  };
}
