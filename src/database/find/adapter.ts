// All that the finders ask of an ORM. An adapter describes its schema, translates conditions and runs queries.
// It decides nothing about access. What it can't do is a PolicyError, and never a wider query.
import { PolicyError } from '../../errors.js';
import type { PolicyResolver } from '../../policy/index.js';
import type { Awaitable } from '../../utils.js';
import type { Clause, OrderBy, Relation, Table } from '../conditions/index.js';
import type { LoadPlan } from '../plan/load-plan.js';
import type { Model } from '../plan/model.js';

/** What to load of the records at one level. */
export interface Query {
  /** Its columns and embedded records, with the primary key and the keys that its relations need. Not the relations. */
  readonly load: LoadPlan;
  readonly where: true | Clause;
  /** Empty only for a single record, and for a list that keeps the order in which its ids are stored. */
  readonly sort: readonly OrderBy[];
  /** At least 1. In `findRelated`, it holds for each parent. */
  readonly limit?: number;
  /** What `findRelated` will then be asked about all these records. An ORM that nests queries may load it at once. */
  readonly nested?: readonly NestedQuery[];
}

export interface NestedQuery {
  readonly relation: Relation;
  readonly query: Query;
}

/** A condition has more values than the ORM or the database binds in one query. */
export class TooManyValuesError extends PolicyError {}

export interface Adapter {
  /** For working out what to load. */
  readonly model: Model;
  /** For conditions. */
  readonly table: Table;
  /** Whether queries may run at the same time, which they may not in a transaction. */
  readonly isConcurrent: boolean;

  /** The app's own `where` holds too. */
  find(query: Query & { readonly limit: number; readonly offset: number }): Promise<object[]>;
  /** The app's own `where` holds too, and so does whatever the ORM adds to `find`, such as soft deletes. */
  count(where: true | Clause): Promise<number>;
  /** The condition and the app's own `where`, in the ORM's form. */
  toWhere(where: boolean | Clause): Awaitable<unknown>;

  /** The related records of each parent, in the parents' order. The number of queries doesn't depend on theirs. */
  findRelated(parents: readonly object[], relation: Relation, query: Query): Promise<object[][]>;
  countRelated(parents: readonly object[], relation: Relation, where: true | Clause): Promise<number[]>;
  /** Whether each of these records of the table matches, in their order. */
  matches(table: Table, records: readonly object[], where: Clause): Promise<boolean[]>;
  /** Puts a list, a record or null at the relation's path, as the ORM would have. */
  attach(parent: object, relation: Relation, related: object[] | object | null): void;
  /** Runs the ORM's load hooks, if those had to wait for the relations. */
  afterLoad?(): Promise<void>;
}

export interface AdapterOptions {
  /** The app's own condition, in the ORM's form. */
  readonly where: unknown;
  /** Set for `findOneOrFail`, where a part of `where` that the ORM would skip must be a PolicyError. */
  readonly isStrict: boolean;
  readonly policies: PolicyResolver;
}

/** Gives undefined for another ORM's source. */
export type AdapterFactory = (source: object, options: AdapterOptions) => Adapter | undefined;
