export { toMongoose } from './integrations/orm/mongoose.js';
export { toPrisma } from './integrations/orm/prisma.js';
export { toTypeOrm } from './integrations/orm/typeorm.js';
