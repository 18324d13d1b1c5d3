import dayjs from 'dayjs';
import Decimal from 'decimal.js';
import fc from 'fast-check';
import { DateTime } from 'luxon';
import { Types } from 'mongoose';
import { definePolicy, PolicyError, Visible } from 'nestjs-fieldsets/core';
import { formatDate } from '../../../src/serialize/walk/dates';
import { send } from '../../support/serialize';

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
