// TypeORM keeps its decorators' metadata in a global, so each version needs a test file of its own.
import * as typeorm from 'typeorm-0.3';
import { describeTypeOrmProjection } from '../../test/database/typeorm/projection-suite';
import { startPostgres } from '../support/servers';

let postgres;
beforeAll(async () => (postgres = await startPostgres()));
afterAll(() => postgres.stop());

describe('toTypeOrm on TypeORM 0.3 and PostgreSQL', () => describeTypeOrmProjection(typeorm, () => postgres));
