import { describeMongooseProjection } from '../../test/support/projections/mongoose-suite';
import { startMongo } from '../support/servers';

describe('toMongoose on MongoDB', () => describeMongooseProjection(startMongo));
