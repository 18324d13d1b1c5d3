import { describeFinders } from '../../test/database/find/finders-suite';
import { openPrismaHelpdesk } from '../../test/support/helpdesk/prisma';
import { startPostgres } from '../support/servers';

let server;
beforeAll(async () => (server = await startPostgres()));
afterAll(() => server.stop());

describe('the helpdesk on Prisma', () => describeFinders(() => openPrismaHelpdesk(server.url)));
