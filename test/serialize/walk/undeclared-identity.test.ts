import { createSerializer, definePolicy } from 'nestjs-fieldsets/core';
import { send } from '../../support/serialize';

describe('under redact', () => {
  const redacted = (value) => createSerializer({ redact: ['password'] }).serializeSync(value);
  class Nack {
    requeue = true;
  }

  it('data from which nothing is removed keeps its identity', () => {
    const nack = new Nack();
    expect(redacted(nack)).toBe(nack);
    const sent = redacted({ nack, user: { id: 1, password: 'secret' } });
    expect(sent.nack).toBe(nack);
    expect(sent.user).toEqual({ id: 1 });
  });

  it('a getter of that name and the entries of a Map are out of reach', () => {
    class Account {
      get password() {
        return 'secret';
      }
    }
    expect(redacted(new Account()).password).toBeUndefined();
    expect(redacted(new Map([['password', 'secret']]))).toEqual({});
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
