export { toDrizzle } from '../database/drizzle/projection.js';
export { toMongoose } from '../database/mongoose/projection.js';
export { toPrisma } from '../database/prisma/projection.js';
export { toTypeOrm } from '../database/typeorm/projection.js';
