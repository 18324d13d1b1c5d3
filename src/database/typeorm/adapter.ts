// TypeORM 0.3 and 1. For the finders, start here: this file runs their queries, and table.ts describes an entity to them.
// For toTypeOrm(), start with projection.ts. metadata.ts and repository.ts type the parts of TypeORM that are used.
import { PolicyError } from '../../errors.js';
import { type Dictionary, remember } from '../../utils.js';
import type { Clause, Condition, Relation, Table } from '../conditions/index.js';
import type { Adapter, AdapterFactory, Query } from '../find/adapter.js';
import { type Column, type Entity, hasLoadHook } from './metadata.js';
import { TypeOrmModel } from './model.js';
import { isOneOf, keyInRow, keyOf, keyValuesOf, labelsOf, selectKey } from './primary-keys.js';
import type { Manager, QueryBuilder, Repository } from './repository.js';
import { membersOf, ownKeysOf } from './selected.js';
import { SqlWriter } from './sql.js';
import { type EntityColumn, type EntityRelation, type EntityTable, tableOf } from './table.js';
import { mergeWhere, refuseSkippedParts } from './where.js';

/** A TypeORM repository, as far as the compiler needs to know it. */
export interface TypeOrmSource {
  metadata: object;
  findOneByOrFail(where: never): Promise<object>;
}

export type TypeOrmTypes<S> = S extends { metadata: object; findOneByOrFail(where: infer Where): Promise<infer Found> }
  ? { record: Found; where: Where; resolvedWhere: Where }
  : never;

const PAIRS = 'fs_pairs';

/** The FROM and WHERE of each pair of a parent and a related record that matches. */
function pairsOf(
  sql: SqlWriter,
  parents: readonly object[],
  { metadata }: EntityRelation,
  where: Condition,
): { parent: string; child: string; clauses: string } {
  const entity = metadata.entityMetadata;
  const parent = sql.alias();
  const related = sql.related(metadata, parent);
  const conditions = [
    ...related.where,
    sql.condition(isOneOf(parents, entity), parent),
    sql.condition(where, related.alias),
  ];
  const clauses = `FROM ${sql.table(entity, parent)}, ${related.from} WHERE ${conditions.join(' AND ')}`;
  return { parent, child: related.alias, clauses };
}

class TypeOrmAdapter implements Adapter {
  readonly model: TypeOrmModel;
  readonly table: EntityTable;
  readonly isConcurrent: boolean;
  private readonly manager: Manager;
  /** The records whose load hooks wait for their relations, parents first. */
  private readonly loaded: [Entity, object[]][] = [];

  constructor(
    private readonly repository: Repository,
    private readonly where: unknown,
  ) {
    const { metadata, manager } = repository;
    this.model = new TypeOrmModel(metadata);
    this.table = tableOf(metadata);
    this.manager = manager;
    this.isConcurrent = !manager.queryRunner;
  }

  async find(query: Query & { limit: number; offset: number }): Promise<object[]> {
    const { entity } = this.table;
    const builder = this.select(this.rootQuery(query.where), entity, query);
    const records = await builder.skip(query.offset).take(query.limit).getMany();
    for (const record of records) keyValuesOf(record, entity);
    this.loaded.push([entity, records]);
    return records;
  }

  count(where: Condition): Promise<number> {
    return this.rootQuery(where).getCount();
  }

  toWhere(where: Condition): unknown {
    return mergeWhere(this.where, where, this.repository);
  }

  /** Joins the related table to a subquery of pairs of keys, so that one statement serves every kind of relation. */
  async findRelated(parents: readonly object[], relation: EntityRelation, query: Query): Promise<object[][]> {
    const { entityMetadata: from, inverseEntityMetadata: to } = relation.metadata;
    if (to.primaryColumns.length === 0) throw new PolicyError(`A finder needs a primary key, and ${to.name} has none.`);
    const sql = new SqlWriter(from);
    const { parent, child, clauses } = pairsOf(sql, parents, relation, query.where);
    const selected = [...selectKey(sql, from, parent, 'fs_parent'), ...selectKey(sql, to, child, 'fs_child')];
    const pairs = sql.driver.escape(PAIRS);
    const on = to.primaryColumns.map(
      (key, index) => `${pairs}.fs_child${index} = ${sql.column(key, sql.driver.escape(to.name))}`,
    );
    if (query.limit !== undefined) {
      const partition = from.primaryColumns.map((key) => sql.column(key, parent));
      const order = query.sort.map(
        ({ column, descending }) =>
          `${sql.column((column as EntityColumn).metadata, child)} ${descending ? 'DESC' : 'ASC'}`,
      );
      selected.push(
        `ROW_NUMBER() OVER (PARTITION BY ${partition.join(', ')} ORDER BY ${order.join(', ')}) AS fs_number`,
      );
      on.push(`${pairs}.fs_number <= ${sql.bind(query.limit)}`);
    }

    const builder = this.select(this.manager.createQueryBuilder(to.target, to.name), to, query);
    builder.innerJoin(`(SELECT ${selected.join(', ')} ${clauses})`, PAIRS, on.join(' AND '), sql.parameters);
    const labels = [...labelsOf(from, 'fs_parent'), ...labelsOf(to, 'fs_child')];
    for (const label of labels) builder.addSelect(`${pairs}.${label}`, label);
    const { raw, entities } = await builder.getRawAndEntities();
    // A query for keys alone is no part of the load plan. Its records are thrown away, so they get no hooks.
    if (query.load.member) this.loaded.push([to, entities]);

    const byKey = new Map(entities.map((record) => [keyOf(record, to), record]));
    const lists = new Map<string, object[]>();
    for (const row of raw) {
      const record = byKey.get(keyInRow(sql, to, row, 'fs_child')) as object;
      remember(lists, keyInRow(sql, from, row, 'fs_parent'), () => []).push(record);
    }
    return parents.map((record) => lists.get(keyOf(record, from)) ?? []);
  }

  async countRelated(parents: readonly object[], relation: EntityRelation, where: Condition): Promise<number[]> {
    const entity = relation.metadata.entityMetadata;
    const sql = new SqlWriter(entity);
    const { parent, clauses } = pairsOf(sql, parents, relation, where);
    const selected = selectKey(sql, entity, parent, 'fs_key').join(', ');
    const groups = entity.primaryColumns.map((key) => sql.column(key, parent)).join(', ');
    const rows = await this.query(sql, `SELECT ${selected}, COUNT(*) AS fs_count ${clauses} GROUP BY ${groups}`);
    const counts = new Map(rows.map((row) => [keyInRow(sql, entity, row, 'fs_key'), Number(row.fs_count)]));
    return parents.map((record) => counts.get(keyOf(record, entity)) ?? 0);
  }

  async matches(table: Table, records: readonly object[], where: Clause): Promise<boolean[]> {
    const { entity } = table as EntityTable;
    const sql = new SqlWriter(entity);
    const alias = sql.alias();
    const conditions = [isOneOf(records, entity), where].map((one) => sql.condition(one, alias)).join(' AND ');
    const selected = selectKey(sql, entity, alias, 'fs_key').join(', ');
    const rows = await this.query(sql, `SELECT ${selected} FROM ${sql.table(entity, alias)} WHERE ${conditions}`);
    const keys = new Set(rows.map((row) => keyInRow(sql, entity, row, 'fs_key')));
    return records.map((record) => keys.has(keyOf(record, entity)));
  }

  attach(parent: object, relation: Relation, related: unknown): void {
    const { metadata, absentFrom } = relation as EntityRelation;
    if (!absentFrom.includes(parent.constructor)) metadata.setEntityValue(parent, related);
  }

  /** TypeORM is told of no relations. It would follow them, and run a hook twice on a record that two parents share. */
  async afterLoad(): Promise<void> {
    const hooked = this.loaded.splice(0).filter(([entity]) => hasLoadHook(entity));
    if (hooked.length === 0) return;
    const { manager } = this;
    const runner = manager.queryRunner ?? (manager.dataSource ?? manager.connection).createQueryRunner();
    try {
      for (const [entity, records] of hooked.reverse()) {
        await runner.broadcaster.broadcast('Load', Object.create(entity, { relations: { value: [] } }), records);
      }
    } finally {
      if (!manager.queryRunner) await runner.release();
    }
  }

  private rootQuery(where: Condition): QueryBuilder {
    const { entity } = this.table;
    const builder = this.manager.createQueryBuilder(entity.target, entity.name);
    // TypeORM puts brackets round the whole of a `where` that comes in find options.
    builder.setFindOptions({ where: this.where ?? {}, loadEagerRelations: false });
    if (where === true) return builder;
    const sql = new SqlWriter(entity);
    return builder.andWhere(sql.condition(where, sql.driver.escape(entity.name)), sql.parameters);
  }

  /** The sort's columns are selected too, since TypeORM needs them to page over a join. */
  private select(builder: QueryBuilder, entity: Entity, { load, sort }: Query): QueryBuilder {
    const pathOf = ({ propertyPath }: Column): string => `${entity.name}.${propertyPath}`;
    const sorted = sort.map(({ column }) => (column as EntityColumn).metadata);
    const columns = new Set([...ownKeysOf(entity), ...membersOf(load).columns, ...sorted]);
    builder.select([...columns].map(pathOf)).callListeners(false);
    sorted.forEach((column, index) => builder.addOrderBy(pathOf(column), sort[index]?.descending ? 'DESC' : 'ASC'));
    return builder;
  }

  private query(sql: SqlWriter, text: string): Promise<Dictionary[]> {
    return this.manager.query(...sql.driver.escapeQueryWithParameters(text, sql.parameters, {}));
  }
}

export const typeOrmAdapter: AdapterFactory = (source, { where, isStrict }) => {
  if (!('metadata' in source && 'manager' in source && 'findOneByOrFail' in source)) return undefined;
  if (isStrict) refuseSkippedParts(where);
  return new TypeOrmAdapter(source as unknown as Repository, where);
};
