export { PrismaPg } from '@prisma/adapter-pg';
export { Prisma, PrismaClient } from './finders-client/client';
