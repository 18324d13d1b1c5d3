import * as typeorm from 'typeorm';
import { describeEntities } from './entities/index';

describe("the finders on TypeORM's entity classes", () => describeEntities({ typeorm }));
