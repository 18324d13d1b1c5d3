// The ORMs that the finders know. A further one adds its adapter and its types here.
import { PolicyError } from '../errors.js';
import { drizzleAdapter } from './drizzle/adapter.js';
import type { DrizzleSource, DrizzleTypes } from './drizzle/types.js';
import type { Adapter, AdapterFactory, AdapterOptions } from './find/adapter.js';
import { mongooseAdapter, type MongooseSource, type MongooseTypes } from './mongoose/index.js';
import { prismaAdapter } from './prisma/adapter.js';
import type { PrismaSource, PrismaTypes } from './prisma/types.js';
import { typeOrmAdapter, type TypeOrmSource, type TypeOrmTypes } from './typeorm/adapter.js';

const ADAPTERS: readonly AdapterFactory[] = [typeOrmAdapter, prismaAdapter, drizzleAdapter, mongooseAdapter];

/** What a finder queries: a TypeORM repository, a Prisma delegate, Drizzle's `db.query.<table>` or a Mongoose model. */
export type Source = TypeOrmSource | PrismaSource | DrizzleSource | MongooseSource;

/** Each ORM's part is `never` for the sources of the others. */
type TypesOf<S> = TypeOrmTypes<S> | PrismaTypes<S> | DrizzleTypes<S> | MongooseTypes<S>;

/** A source's records, as its ORM types them. */
export type RecordOf<S> = TypesOf<S> extends { record: infer Found } ? Found : never;

/** The conditions that a source's ORM takes. */
export type WhereOf<S> = TypesOf<S> extends { where: infer Where } ? Where : never;

/** What `resolveWhere` gives for a source. */
export type ResolvedWhereOf<S> = TypesOf<S> extends { resolvedWhere: infer Where } ? Where : never;

export function adapterOf(caller: string, source: unknown, options: AdapterOptions): Adapter {
  // A Mongoose model is a function.
  for (const create of Object(source) === source ? ADAPTERS : []) {
    const adapter = create(source as object, options);
    if (adapter && adapter.table.primaryKey.length > 0) return adapter;
    if (adapter) throw new PolicyError(`${caller} needs a primary key, and ${adapter.table.name} has none.`);
  }
  throw new PolicyError(
    `${caller} takes a TypeORM repository, a Prisma delegate, Drizzle's db.query.<table> or a Mongoose model after the fields.`,
  );
}
