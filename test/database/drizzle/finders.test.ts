import { openDrizzleHelpdesk, VERSIONS } from '../../support/helpdesk/drizzle';
import { describeFinders } from '../find/finders-suite';

describe.each(Object.keys(VERSIONS))('the finders on Drizzle %s and the embedded database', (version) =>
  describeFinders(() => openDrizzleHelpdesk(version)),
);
