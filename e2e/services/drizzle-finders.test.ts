import { describeFinders } from '../../test/database/find/finders-suite';
import { openDrizzleHelpdesk, VERSIONS } from '../../test/support/helpdesk/drizzle';
import { startMariaDb, startPostgres } from '../support/servers';

describe.each([
  ['PostgreSQL', startPostgres],
  ['MariaDB', startMariaDb],
])('the finders on %s', (_, start) => {
  let server;
  beforeAll(async () => (server = await start()));
  afterAll(() => server.stop());

  describe.each(Object.keys(VERSIONS))('and Drizzle %s', (version) => {
    describe('the helpdesk', () => describeFinders(() => openDrizzleHelpdesk(version, server.url)));
  });
});
