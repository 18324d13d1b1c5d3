// TypeORM keeps its decorators' metadata in a global, so each version needs a test file of its own.
import * as typeorm from 'typeorm-0.3';
import { describeTypeOrmProjection } from './projection-suite';

describe('toTypeOrm on TypeORM 0.3 and the embedded database', () => describeTypeOrmProjection(typeorm));
