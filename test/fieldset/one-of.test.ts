import { definePolicy, oneOf } from 'nestjs-fieldsets/core';
import { fieldsetOf } from '../support/fieldset';
import { admin } from '../support/serialize';

const Member = definePolicy({ name: 'member', fields: { id: true } });

describe('a Fieldset over oneOf', () => {
  it('takes steps in proportion to the path', () => {
    const kindsAsked = jest.fn();
    const kind = (name) => () => (kindsAsked(), kinds[name]);
    const Item = oneOf((item) => item.kind, { file: kind('file'), folder: kind('folder') });
    const fields = { id: true, parent: { optIn: true, policy: Item } };
    const kinds = { file: definePolicy({ name: 'file', fields }), folder: definePolicy({ name: 'folder', fields }) };
    // Doubling at each step would never end.
    const path = `${'parent.'.repeat(200)}id`;
    expect(fieldsetOf(Item).allows(path)).toBe(true);
    expect(fieldsetOf(Item, 'parent').at(path).paths).toEqual([]);
    expect(kindsAsked).toHaveBeenCalledTimes(2);
  });

  it('has what any kind sends, and allows what every kind does', () => {
    const Company = definePolicy({ name: 'company', fields: { id: { allow: 'admin' }, vat: true } });
    const bill = (name, policy) => definePolicy({ name, fields: { to: { policy } } });
    const Bill = oneOf((one) => one.kind, { home: bill('home', Member), work: bill('work', Company) });
    const fields = fieldsetOf(Bill);
    expect([fields.has('to.vat'), fields.allows('to.vat'), fields.allows('to.id')]).toEqual([true, false, false]);
    expect(fields.paths).toEqual(['to.id', 'to.vat']);
    expect(fieldsetOf(Bill, undefined, admin).allows('to.id')).toBe(true);
  });
});
