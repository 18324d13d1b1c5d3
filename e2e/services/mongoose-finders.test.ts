import { describeFinders } from '../../test/database/find/finders-suite';
import { describeLaw } from '../../test/database/find/law-suite';
import { describeAgreement } from '../../test/database/mongoose/agreement-suite';
import { describeMongooseFinders } from '../../test/database/mongoose/finders-suite';
import { openMongooseHelpdesk } from '../../test/support/helpdesk/mongoose';
import { startMongo } from '../support/servers';

describe('the finders on Mongoose', () => {
  let server;
  beforeAll(async () => (server = await startMongo({ isReplicaSet: true })));
  afterAll(() => server.stop());

  describe('the helpdesk', () => describeFinders(() => openMongooseHelpdesk(server.url)));

  describe('the law, under sanitizeFilter, strictQuery and a collation that ignores case', () => {
    const options = { sanitizeFilter: true, strictQuery: true, collation: { locale: 'en', strength: 1 } };
    let helpdesk;
    beforeAll(async () => (helpdesk = await openMongooseHelpdesk(server.url, options)));
    afterAll(() => helpdesk.close());

    describeLaw(() => helpdesk);
  });

  describe('its own features', () => describeMongooseFinders(() => server.url));

  describe.each([{}, { sanitizeFilter: true, collation: { locale: 'en', strength: 1 } }])(
    'the query and the serializer agree under %j',
    (options) => describeAgreement(() => server.url, options),
  );
});
