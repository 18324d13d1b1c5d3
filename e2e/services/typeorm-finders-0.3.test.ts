// The two versions keep their decorators in one global, so each needs a file of its own.
import * as typeorm from 'typeorm-0.3';
import { describeEntities } from '../../test/database/typeorm/entities/index';
import { startMariaDb, startPostgres } from '../support/servers';

describe.each([
  ['PostgreSQL', 'postgres', startPostgres],
  ['MariaDB', 'mysql', startMariaDb],
])('the finders on TypeORM 0.3 and %s', (_, dialect, start) => {
  let server;
  beforeAll(async () => (server = await start()));
  afterAll(() => server.stop());
  const url = () => server.url;

  describe('entity classes', () => describeEntities({ typeorm, isOld: true, dialect, url }));
});
