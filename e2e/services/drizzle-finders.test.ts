import { describeMySqlColumns, describePostgresColumns } from '../../test/database/drizzle/columns-suite';
import { describeQueries } from '../../test/database/drizzle/queries-suite';
import { describeRelations } from '../../test/database/drizzle/relations-suite';
import { describeFinders } from '../../test/database/find/finders-suite';
import { openDrizzleHelpdesk, VERSIONS } from '../../test/support/helpdesk/drizzle';
import { startMariaDb, startPostgres } from '../support/servers';

function useServer(start) {
  let server;
  beforeAll(async () => (server = await start()));
  afterAll(() => server.stop());
  return () => server.url;
}

describe('the finders on PostgreSQL', () => {
  const urlOf = useServer(startPostgres);

  describe.each(Object.keys(VERSIONS))('and Drizzle %s', (version) => {
    describe('the helpdesk', () => describeFinders(() => openDrizzleHelpdesk(version, urlOf())));
    describe('columns', () => describePostgresColumns(version, urlOf));
    describe('relations', () => describeRelations(version, urlOf));
    describe('queries', () => describeQueries(version, urlOf));
  });
});

describe('the finders on MariaDB', () => {
  const urlOf = useServer(startMariaDb);

  describe.each(Object.keys(VERSIONS))('and Drizzle %s', (version) => {
    describe('the helpdesk', () => describeFinders(() => openDrizzleHelpdesk(version, urlOf())));
    describe('columns', () => describeMySqlColumns(version, urlOf));
  });
});
