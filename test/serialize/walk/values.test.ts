import dayjs from 'dayjs';
import Decimal from 'decimal.js';
import fc from 'fast-check';
import { DateTime } from 'luxon';
import { Types } from 'mongoose';
import { createSerializer, definePolicy, PolicyError, Visible } from 'nestjs-fieldsets/core';
import { formatDate } from '../../../src/serialize/walk/dates';
import { bothEngines, make, send } from '../../support/serialize';

class User {
  @Visible() id = 1;
  password = 'secret';
}
const Box = definePolicy({ name: 'box', fields: { value: true } });
const ISO = '2026-01-02T03:04:05.006Z';

describe.each([
  ['in a declared field', { policy: Box }],
  ['in undeclared data', {}],
])('a value %s', (_, call) => {
  const VALUES = [
    [9007199254740993n, '9007199254740993'],
    [new Decimal('19.90'), '19.9'],
    [new Types.ObjectId('0123456789abcdef01234567'), '0123456789abcdef01234567'],
    [new Date(ISO), ISO],
    [new Date('+010000-01-01T00:00:00Z'), '+010000-01-01T00:00:00.000Z'],
    [DateTime.fromISO(ISO, { zone: 'utc' }), ISO],
    [dayjs(ISO), ISO],
    [Buffer.from([1, 2]), { type: 'Buffer', data: [1, 2] }],
    [new Uint8Array([1]), { 0: 1 }],
    [new URL('https://example.com/a'), 'https://example.com/a'],
    [Object.assign(new Date(0), { toJSON: () => 'own format' }), 'own format'],
    [Object.assign(new Date(0), { toISOString: () => 'own zone' }), 'own zone'],
  ];

  it.each(VALUES)('%p is sent as %j, and left out under a sub-selection', async (value, sent) => {
    expect(await send({ value }, call)).toEqual({ value: sent });
    expect(await send({ value: [value] }, call)).toEqual({ value: [sent] });
    expect(await send({ value }, { ...call, fields: 'value{x}' })).toEqual({});
  });

  it('is null for an invalid date, and for a hole in an array', async () => {
    expect(await send({ value: [new Date(NaN), undefined, () => 1] }, call)).toEqual({ value: [null, null, null] });
  });

  it('is refused past 1,000 levels, not by a stack overflow', async () => {
    const nest = (levels) => Array.from({ length: levels }).reduce((inner) => [inner], 1);
    await send({ value: nest(999) }, call);
    await expect(send({ value: nest(100_000) }, call)).rejects.toThrow(/nested deeper than 1000 levels/);
  });
});

it('formats every date as toJSON does', () => {
  const near = fc.date({ min: new Date(-1e11), max: new Date(2.6e14) });
  fc.assert(
    fc.property(fc.oneof(fc.date(), near), (date) => formatDate(date) === date.toJSON()),
    { seed: 1, numRuns: 20_000 },
  );
  for (let day = 0; day < 160_000; day++) {
    const date = new Date(day * 86_400_000 - (day % 2));
    if (formatDate(date) !== date.toJSON()) throw new Error(`${date.toJSON()} came out as ${formatDate(date)}`);
  }
});

describe('a declared field', () => {
  it.each([
    [new Map([['a', new User()]]), { a: { id: 1 } }],
    [new Set([new User()]), [{ id: 1 }]],
    [[[new User()]], [[{ id: 1 }]]],
    [Promise.resolve([Promise.resolve(new User())]), [{ id: 1 }]],
    [{ then: (resolve) => resolve(3) }, 3],
  ])('filters the collection or promise %p', async (value, sent) => {
    expect(await send({ value }, { policy: Box })).toEqual({ value: sent });
  });

  it('refuses an object with no shape, naming the field and both fixes', async () => {
    const policy = definePolicy({ name: 'user', fields: { id: true, profile: true } });
    const sent = send({ id: 1, profile: { bio: 'b', resetToken: 't' } }, { policy });
    await expect(sent).rejects.toThrow(
      new PolicyError('user.profile holds an object but declares no shape. Give it { policy } or { json: true }.'),
    );
    await expect(send({ profile: [{ toJSON: () => ({ a: 1 }) }] }, { policy })).rejects.toThrow(
      /user\.profile\[0\] holds an object/,
    );
  });

  it('is never read when forbidden or not selected', async () => {
    const untouchable = jest.fn();
    const fields = {
      id: true,
      a: { allow: 'admin' },
      b: true,
      c: { get: untouchable },
      d: { batch: untouchable },
      e: { allow: untouchable },
    };
    const record = Object.defineProperties(
      { id: 1 },
      { a: { get: untouchable, enumerable: true }, b: { get: untouchable, enumerable: true } },
    );
    expect(await send(record, { policy: definePolicy({ name: 'lazy', fields }), fields: 'id,a' })).toEqual({ id: 1 });
    expect(untouchable).not.toHaveBeenCalled();
  });

  it('works past the width of one bit mask', async () => {
    const names = Array.from({ length: 95 }, (_, index) => `f${index}`);
    const policy = definePolicy({
      name: 'wide',
      fields: Object.fromEntries(names.map((name) => [name, name === 'f60' ? { allow: 'admin' } : true])),
    });
    const record = Object.fromEntries(names.map((name) => [name, 1]));
    expect(Object.keys(await send(record, { policy, fields: 'f94,f60,f59,f30,f29' }))).toEqual([
      'f29',
      'f30',
      'f59',
      'f94',
    ]);
  });
});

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

describe('cycles', () => {
  const Article = definePolicy({ name: 'article', fields: { id: true, author: { policy: () => Author } } });
  const Author = definePolicy({ name: 'author', fields: { id: true, articles: { policy: Article } } });
  const author = { id: 1, articles: [] };
  author.articles.push({ id: 10, author }, { id: 11, author });

  it('end by leaving out a record met inside itself, unless that very path is named', async () => {
    expect(await send(author, { policy: Author })).toEqual({ id: 1, articles: [{ id: 10 }, { id: 11 }] });
    expect(await send(author, { policy: Author, fields: '*{*{*}}' })).toEqual({ articles: [{}, {}] });
    expect(await send(author, { policy: Author, fields: 'articles{author{id}}' })).toEqual({
      articles: [{ author: { id: 1 } }, { author: { id: 1 } }],
    });
  });

  it('leave a merely shared record in each place', async () => {
    expect(await send(author.articles, { policy: Article, fields: '*{id}' })).toEqual([
      { author: { id: 1 } },
      { author: { id: 1 } },
    ]);
  });

  it('count towards limits.records exactly', () => {
    const serialize = (records) => createSerializer({ limits: { records } }).serializeSync(author, { policy: Author });
    serialize(3);
    expect(() => serialize(2)).toThrow(/limits\.records.*optIn/);
  });
});
