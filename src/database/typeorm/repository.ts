// The parts of TypeORM's repository and query builder that the finders call. They are the same in versions 0.3 and 1.
import type { Dictionary } from '../../utils.js';
import type { Entity } from './metadata.js';

export interface QueryBuilder {
  expressionMap: { wheres: unknown[] };
  setFindOptions(options: object): this;
  andWhere(sql: string, parameters: object): this;
  select(paths: string[]): this;
  addSelect(sql: string, label: string): this;
  innerJoin(subquery: string, alias: string, condition: string, parameters: object): this;
  addOrderBy(path: string, direction: 'ASC' | 'DESC'): this;
  callListeners(enabled: boolean): this;
  skip(count: number): this;
  take(count: number): this;
  getMany(): Promise<object[]>;
  getRawAndEntities(): Promise<{ raw: Dictionary[]; entities: object[] }>;
  getCount(): Promise<number>;
}

interface QueryRunner {
  broadcaster: { broadcast(event: 'Load', entity: unknown, records: object[]): Promise<void> };
  release(): Promise<void>;
}

export interface Manager {
  /** Set in a transaction. */
  queryRunner?: QueryRunner;
  /** From version 1. */
  dataSource?: Manager['connection'];
  connection: { createQueryRunner(): QueryRunner };
  createQueryBuilder(target: unknown, alias: string): QueryBuilder;
  query(sql: string, parameters: unknown[]): Promise<Dictionary[]>;
}

export interface Repository {
  metadata: Entity;
  manager: Manager;
}
