import * as typeorm from 'typeorm';
import { openTypeOrmHelpdesk } from '../../support/helpdesk/typeorm';
import { describeFinders } from '../find/finders-suite';

describe('the finders on TypeORM and the embedded database', () => describeFinders(() => openTypeOrmHelpdesk(typeorm)));
