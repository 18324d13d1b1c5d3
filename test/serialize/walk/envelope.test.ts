import { definePolicy, Visible } from 'nestjs-fieldsets/core';
import { admin, make, send } from '../../support/serialize';

const Member = definePolicy({ name: 'member', fields: { id: true } });
class User {
  @Visible() id = 1;
  password = 'secret';
}

describe('an envelope', () => {
  const row = { id: 1, password: 'secret' };
  const call = { policy: User, at: 'page.items' };

  it('applies the policy and the selection at its path, and nothing elsewhere', async () => {
    const value = { page: { size: 1, items: Promise.resolve([row]) }, by: new User() };
    expect(await send(value, { ...call, fields: 'nope' })).toEqual({ page: { size: 1, items: [{}] }, by: { id: 1 } });
  });

  it('keeps to a policy of its own', async () => {
    class Page {
      @Visible() items;
      cursorKey = 'secret';
    }
    expect(await send({ page: make(Page, { items: [row] }) }, call)).toEqual({ page: { items: [{ id: 1 }] } });
  });

  it.each([
    { items: [row] },
    { page: { rows: [row] } },
    { page: null },
    [row],
    { page: { items: [], toJSON: () => ({ rows: [row] }) } },
  ])('is refused where it lacks the path: %j', async (value) =>
    expect(send(value, call)).rejects.toThrow(/nothing at "page\.items"/),
  );
});

describe('`at`', () => {
  const row = { id: 1, password: 'secret' };
  class Page {}
  definePolicy({ name: 'page', for: Page, fields: { total: { allow: 'admin' }, items: { policy: Member } } });
  const page = make(Page, { total: 1, items: [row], cursor: 'secret' });

  it("keeps the policy of the envelope's field, with or without a declared one", async () => {
    const wider = definePolicy({ name: 'wider', fields: { id: true, password: true } });
    expect(await send(page, { at: 'items' })).toEqual({ items: [{ id: 1 }] });
    expect(await send(page, { at: 'items', policy: wider, viewer: admin })).toEqual({ total: 1, items: [{ id: 1 }] });
  });

  it.each([
    ['0', [[row], 7], [[{ id: 1 }], 7]],
    ['0', [[], 0], [[], 0]],
    ['1', [7, [row]], [7, [{ id: 1 }]]],
    [['items', ''], { items: [row], total: 1 }, { items: [{ id: 1 }], total: 1 }],
    [
      ['items', ''],
      [row, row],
      [{ id: 1 }, { id: 1 }],
    ],
    [['items', ''], row, { id: 1 }],
    [
      ['0', ''],
      [row, row],
      [{ id: 1 }, { id: 1 }],
    ],
    [['data.items', 'data'], { data: [row] }, { data: [{ id: 1 }] }],
  ])('%j finds the records of %j', async (at, value, sent) => {
    expect(await send(value, { policy: Member, at })).toEqual(sent);
  });

  it('tells a record that has a toJSON from an envelope that has one', async () => {
    class Row {
      id = 1;
      toJSON = () => row;
    }
    class Paginated {
      toJSON = () => ({ items: [row] });
    }
    const call = { policy: Member, at: ['items', ''] };
    expect(await send(new Row(), call)).toEqual({ id: 1 });
    expect(await send(new Paginated(), call)).toEqual({ items: [{ id: 1 }] });
  });

  it.each([
    ['0', [row, row]],
    [['items', 'rows'], { data: [row] }],
  ])('%j refuses %j', async (at, value) => {
    await expect(send(value, { policy: Member, at })).rejects.toThrow(/has nothing at/);
  });
});

describe("at: ['items', '']", () => {
  const at = ['items', ''];

  it.each([
    ['uuid', { id: true, uuid: true }],
    ['number', { number: true, items: { json: true } }],
  ])('refuses a row that is keyed by %s', async (key, fields) => {
    const policy = definePolicy({ name: 'order', fields });
    const order = { [key]: 'a', card: 'secret', items: [] };
    await expect(send(order, { policy, at })).rejects.toThrow(`both "${key}" and "items"`);
  });

  it('takes a page that shares other names with its records', async () => {
    const policy = definePolicy({ name: 'order', fields: { id: true, total: true, items: { json: true } } });
    const page = { uuid: 'request', total: 1, items: [{ id: 1, card: 'secret' }] };
    expect(await send(page, { policy, at })).toEqual({ ...page, items: [{ id: 1 }] });
  });
});

it('refuses a reply that could be a record or its envelope', async () => {
  const policy = definePolicy({ name: 'order', fields: { id: true } });
  const order = { id: 1, items: [{ id: 2 }], cardNumber: 'secret' };
  await expect(send(order, { policy, at: ['items', ''] })).rejects.toThrow(/could be a record or its envelope/);
});
