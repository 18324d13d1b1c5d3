import * as typeorm from 'typeorm';
import { describeTypeOrmProjection } from '../support/projections/typeorm-suite';

describe('toTypeOrm on the embedded database', () => describeTypeOrmProjection(typeorm));
