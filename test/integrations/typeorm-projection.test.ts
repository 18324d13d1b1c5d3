import { describeTypeOrmProjection } from '../support/typeorm-suite';

describe('toTypeOrm on the embedded database', () => describeTypeOrmProjection(() => ({ type: 'sqljs' })));
