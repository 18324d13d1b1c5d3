export type { RecordOf, ResolvedWhereOf, Source, WhereOf } from '../database/adapters.js';
export { type DrizzleProjection, toDrizzle } from '../database/drizzle/projection.js';
export { findOneOrFail, type FindOptions, findPage, type Page, resolveWhere } from '../database/find/finders.js';
export type { ListOptions } from '../database/find/lists.js';
export { type MongoosePopulate, type MongooseProjection, toMongoose } from '../database/mongoose/index.js';
export type { HookedProjectionOptions, ProjectionOptions } from '../database/plan/plan-load.js';
export type { QueryDelegate } from '../database/plan/schema-model.js';
export { toPrisma } from '../database/prisma/projection.js';
export { toTypeOrm, type TypeOrmProjection } from '../database/typeorm/projection.js';
