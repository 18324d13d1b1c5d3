import { startMongoStandIn } from '../support/projections/mongo-server';
import { describeMongooseProjection } from '../support/projections/mongoose-suite';

describe('toMongoose on a stand-in for MongoDB', () => describeMongooseProjection(startMongoStandIn));
