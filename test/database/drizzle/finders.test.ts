import { is } from 'nestjs-fieldsets/core';
import { openDrizzleHelpdesk, VERSIONS } from '../../support/helpdesk/drizzle';
import { describeFinders } from '../find/finders-suite';
import { describeSqliteColumns } from './columns-suite';
import { idsOf } from './support';

describe.each(Object.keys(VERSIONS))('the finders on Drizzle %s and the embedded database', (version) => {
  describe('the helpdesk', () => describeFinders(() => openDrizzleHelpdesk(version)));
  describe('columns', () => describeSqliteColumns(version));

  it('names what it misses in a version that keeps it elsewhere', async () => {
    const { tickets, close } = await openDrizzleHelpdesk(version);
    const without = (object, name) => Object.create(object, { [name]: { value: undefined, writable: true } });
    const find = (source) => idsOf(source, { allow: is('requester.id', 1) });
    await expect(find(without(tickets, 'tableConfig'))).rejects.toThrow("can't read its schema");
    await expect(find(without(tickets, 'dialect'))).rejects.toThrow("can't read its dialect");

    const { requester } = tickets.tableConfig.relations;
    if (version === '1.0') delete requester.isFilterReversed;
    else requester.config.references = [];
    await expect(find(tickets)).rejects.toThrow("can't read a relation's");
    close();
  });
});

it('refuses a database whose SQL it does not write', async () => {
  const { RelationalQueryBuilder } = jest.requireActual('drizzle-orm/singlestore-core/query-builders/query');
  await expect(idsOf(new RelationalQueryBuilder(), {})).rejects.toThrow('and not on SingleStore');
});
