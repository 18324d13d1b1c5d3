import { describeMongooseProjection } from '../../test/database/mongoose/projection-suite';
import { startMongo } from '../support/servers';

describe('toMongoose on MongoDB', () => describeMongooseProjection(startMongo));
