import type { Dictionary } from '../utils.js';
import { hasMethods, type Orm } from './orm.js';

export const sequelize: Orm = {
  owns: (prototype) => hasMethods(prototype, 'getDataValue', 'setDataValue', 'toJSON'),
  data: (model) => model.dataValues as Dictionary,
  valueBehind: (model, key) => (model.dataValues as Dictionary)[key],
};
