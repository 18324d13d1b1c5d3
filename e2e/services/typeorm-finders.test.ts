import * as typeorm from 'typeorm';
import { describeFinders } from '../../test/database/find/finders-suite';
import { describeEntities } from '../../test/database/typeorm/entities/index';
import { openTypeOrmHelpdesk } from '../../test/support/helpdesk/typeorm';
import { startMariaDb, startPostgres } from '../support/servers';

describe.each([
  ['PostgreSQL', 'postgres', startPostgres],
  ['MariaDB', 'mysql', startMariaDb],
])('the finders on TypeORM and %s', (_, dialect, start) => {
  let server;
  beforeAll(async () => (server = await start()));
  afterAll(() => server.stop());
  const url = () => server.url;

  describe('the helpdesk', () => describeFinders(() => openTypeOrmHelpdesk(typeorm, url())));
  describe('entity classes', () => describeEntities({ typeorm, dialect, url }));
});
