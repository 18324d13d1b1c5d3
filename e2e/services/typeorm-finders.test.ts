import * as typeorm from 'typeorm';
import { describeFinders } from '../../test/database/find/finders-suite';
import { openTypeOrmHelpdesk } from '../../test/support/helpdesk/typeorm';
import { startMariaDb, startPostgres } from '../support/servers';

describe.each([
  ['PostgreSQL', startPostgres],
  ['MariaDB', startMariaDb],
])('the finders on TypeORM and %s', (_, start) => {
  let server;
  beforeAll(async () => (server = await start()));
  afterAll(() => server.stop());

  describe('the helpdesk', () => describeFinders(() => openTypeOrmHelpdesk(typeorm, server.url)));
});
