// The client of finders.prisma. `npm run test:prisma6` names a folder that has Prisma 6's in its place.
import { createRequire } from 'node:module';
import { join } from 'node:path';

const { PRISMA_FOLDER } = process.env;
const load = createRequire(PRISMA_FOLDER ? join(PRISMA_FOLDER, 'package.json') : __filename);

export const { PrismaPg } = load('@prisma/adapter-pg');
export const { Prisma, PrismaClient } = load(PRISMA_FOLDER ? '@prisma/client' : './finders-client/client');
