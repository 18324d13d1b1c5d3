import * as typeorm from 'typeorm-0.3';
import { describeEntities } from './entities/index';

describe("the finders on TypeORM 0.3's entity classes", () => describeEntities({ typeorm, isOld: true }));
