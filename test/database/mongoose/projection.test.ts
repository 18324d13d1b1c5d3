import { startMongoStandIn } from '../../support/projections/mongo-server';
import { describeMongooseProjection } from './projection-suite';

describe('toMongoose on a stand-in for MongoDB', () => describeMongooseProjection(startMongoStandIn));
