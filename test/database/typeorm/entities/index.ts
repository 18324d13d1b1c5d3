import { describeClasses } from './classes-suite';
import { describeColumns } from './columns-suite';
import { describeHandlers } from './handlers-suite';
import { describeKeys } from './keys-suite';
import { describeRelations } from './relations-suite';

export function describeEntities({ dialect = 'sqlite', url = () => undefined, ...rest }) {
  const setting = { dialect, url, ...rest };
  describe('keys', () => describeKeys(setting));
  describe('columns', () => describeColumns(setting));
  describe('relations', () => describeRelations(setting));
  describe('classes', () => describeClasses(setting));
  describe('handlers', () => describeHandlers(setting));
}
