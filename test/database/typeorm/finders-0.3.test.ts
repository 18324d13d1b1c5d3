import * as typeorm from 'typeorm-0.3';
import { openTypeOrmHelpdesk } from '../../support/helpdesk/typeorm';
import { describeFinders } from '../find/finders-suite';

describe('the finders on TypeORM 0.3 and the embedded database', () =>
  describeFinders(() => openTypeOrmHelpdesk(typeorm)));
