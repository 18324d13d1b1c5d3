import { and, type Condition, type Relation, type SortedGroup, type Table } from '../conditions/index.js';
import type { LoadPlan } from '../plan/load-plan.js';
import type { Adapter, NestedQuery } from './adapter.js';

/** Databases bind some tens of thousands of values in one statement, and a key may have several columns. */
const MAX_PARENTS = 5000;

/** The records to load at one level. */
export interface GroupedQuery {
  readonly load: LoadPlan;
  readonly where: Condition;
  readonly groups: readonly SortedGroup[];
  readonly nested?: readonly NestedQuery[];
}

/** Runs an adapter's queries. It answers constant conditions itself, and splits long lists of parents. */
export class QueryRunner {
  constructor(readonly adapter: Adapter) {}

  async all<T>(tasks: readonly (() => Promise<T>)[]): Promise<T[]> {
    if (this.adapter.isConcurrent) return Promise.all(tasks.map((task) => task()));
    const results: T[] = [];
    for (const task of tasks) results.push(await task());
    return results;
  }

  async count(where: Condition): Promise<number> {
    return where === false ? 0 : this.adapter.count(where);
  }

  /** Pages through the groups as if they were one list. */
  async find({ load, where, groups, nested }: GroupedQuery, limit: number, start: number): Promise<object[]> {
    const records: object[] = [];
    let offset = start;
    for (const group of groups) {
      const inGroup = and([where, group.where]);
      if (inGroup === false || records.length >= limit) continue;
      const found = await this.adapter.find({
        load,
        where: inGroup,
        sort: group.sort,
        limit: limit - records.length,
        offset,
        nested,
      });
      records.push(...found);
      // If the page starts past this group, the group's size must come off the offset of the next one.
      const startsLater = found.length === 0 && offset > 0 && group !== groups.at(-1);
      offset = startsLater ? Math.max(0, offset - (await this.count(inGroup))) : 0;
    }
    return records;
  }

  async findRelated(
    parents: readonly object[],
    relation: Relation,
    { load, where, groups, nested }: GroupedQuery,
    limit: number | undefined,
  ): Promise<object[][]> {
    let lists = parents.map((): object[] => []);
    for (const group of groups) {
      const inGroup = and([where, group.where]);
      if (inGroup === false) continue;
      const query = { load, where: inGroup, sort: group.sort, limit, nested };
      const found = await inChunks(parents, (some) => this.adapter.findRelated(some, relation, query));
      lists = lists.map((list, index) => list.concat(found[index] ?? []).slice(0, limit));
    }
    return lists;
  }

  async countRelated(parents: readonly object[], relation: Relation, where: Condition): Promise<number[]> {
    if (where === false) return parents.map(() => 0);
    return inChunks(parents, (some) => this.adapter.countRelated(some, relation, where));
  }

  async matches(table: Table, records: readonly object[], where: Condition): Promise<boolean[]> {
    if (typeof where === 'boolean') return records.map(() => where);
    return inChunks(records, (some) => this.adapter.matches(table, some, where));
  }
}

async function inChunks<T>(records: readonly object[], query: (some: readonly object[]) => Promise<T[]>): Promise<T[]> {
  const results: T[] = [];
  for (let start = 0; start < records.length; start += MAX_PARENTS) {
    results.push(...(await query(records.slice(start, start + MAX_PARENTS))));
  }
  return results;
}
