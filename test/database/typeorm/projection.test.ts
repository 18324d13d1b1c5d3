import * as typeorm from 'typeorm';
import { describeTypeOrmProjection } from './projection-suite';

describe('toTypeOrm on the embedded database', () => describeTypeOrmProjection(typeorm));
