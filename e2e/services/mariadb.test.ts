import * as typeorm from 'typeorm';
import { describeTypeOrmProjection } from '../../test/database/typeorm/projection-suite';
import { startMariaDb } from '../support/servers';

let mariadb;
beforeAll(async () => (mariadb = await startMariaDb()));
afterAll(() => mariadb.stop());

describe('toTypeOrm on MariaDB', () => describeTypeOrmProjection(typeorm, () => mariadb));
