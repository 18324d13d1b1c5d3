import { createSerializer, definePolicy, Visible } from 'nestjs-fieldsets/core';
import { bothEngines, send } from '../../support/serialize';

class User {
  @Visible() id = 1;
  password = 'secret';
}

describe('undeclared data', () => {
  it('shows no more than JSON.stringify would', async () => {
    const value = { map: new Map([['a', 1]]), set: new Set([1]), late: Promise.resolve(1), error: new Error('secret') };
    expect(await send(value)).toEqual({ map: {}, set: {}, late: {}, error: {} });
  });

  it('honours toJSON once, with its key, and searches the result', async () => {
    const value = {
      a: { toJSON: (key) => ({ key, user: new User(), toJSON: () => 'twice' }) },
      b: [{ toJSON: (key) => key }],
    };
    expect(await send(value)).toEqual({ a: { key: 'a', user: { id: 1 } }, b: ['0'] });
  });

  it('refuses a cycle, naming its path', async () => {
    const value = { a: { b: [] } };
    value.a.b.push(value.a);
    await expect(send(value)).rejects.toThrow(/response\.a\.b\[0\] leads back to itself/);
  });

  it('loses redacted keys at every depth, while declared fields stay', async () => {
    const redacting = bothEngines({ redact: ['password', /token$/gi] });
    const policy = definePolicy({ name: 'session', fields: { token: true, extra: { json: true } } });
    expect(await redacting([{ ...new User(), a: { resetToken: 1, apiToken: 2, b: 3 } }])).toEqual([
      { id: 1, a: { b: 3 } },
    ]);
    expect(await redacting({ token: 't', extra: { token: 'x' } }, { policy })).toEqual({ token: 't', extra: {} });
  });

  it('is never changed', async () => {
    const value = Object.freeze({ list: Object.freeze([1n, Object.freeze(new User())]), z: 1 });
    expect(await send(value)).toEqual({ list: ['1', { id: 1 }], z: 1 });
  });
});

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

  it.each([[new Map([['size', 1]])], [new Set([1])], [{ scores: [NaN] }]])('so does %p', (value) => {
    expect(redacted(value)).toBe(value);
  });

  it('a getter of that name and the entries of a Map are out of reach', () => {
    class Account {
      get password() {
        return 'secret';
      }
    }
    expect(redacted(new Account()).password).toBeUndefined();
    expect(redacted(new Map([['password', 'secret']]))).toEqual({});
    expect(redacted(new Map([['user', { password: 'secret' }]]))).toEqual({});
    expect(redacted(new Set([{ password: 'secret' }]))).toEqual({});
  });
});
