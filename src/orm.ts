export { toDrizzle } from './integrations/orm/drizzle.js';
export { toMongoose } from './integrations/orm/mongoose/index.js';
export { toPrisma } from './integrations/orm/prisma.js';
export { toTypeOrm } from './integrations/orm/typeorm/index.js';
