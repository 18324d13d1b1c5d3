import Decimal from 'decimal.js';
import { Types } from 'mongoose';
import { allOf, createSerializer, definePolicy, is, not, PolicyError } from 'nestjs-fieldsets/core';
import { explain } from 'nestjs-fieldsets/testing';
import { fieldsetOf } from '../../support/fieldset';
import { guest, send } from '../../support/serialize';

let warn;
beforeEach(() => (warn = jest.spyOn(console, 'warn').mockImplementation(() => undefined)).mockClear());

/** True, false, or undefined where neither the rule nor its negation grants. */
async function truthOf(rule, record, viewer = guest) {
  const policy = definePolicy({ name: 'row', fields: { yes: { allow: rule }, no: { allow: not(rule) } } });
  const { yes, no } = await send({ ...record, yes: true, no: false }, { policy, viewer });
  expect([yes, no]).toContain(undefined);
  return yes ?? no;
}

const hex = '0123456789abcdef01234567';
const noon = new Date('2024-05-01T12:00:00Z');

it.each([
  ['draft', 'draft', true],
  ['Draft', 'draft', false],
  ['', '', true],
  ['x', '', false],
  ['', 'x', false],
  ['5', 5, true],
  [5, '5', true],
  ['05', 5, false],
  [5n, 5, true],
  ['9007199254740993', 9007199254740993n, true],
  ['9007199254740992', 9007199254740993n, false],
  ['5.00', 5, true],
  [new Decimal('1.50'), 1.5, true],
  [new Decimal('1.50'), '1.50', true],
  [Types.Decimal128.fromString('1.50'), '1.5', true],
  [new Decimal('1.50'), '1.51', false],
  [new Decimal('1.50'), 'cheap', undefined],
  ['1.10', '1.1', false],
  [1, true, true],
  [0, true, false],
  [false, 0, true],
  [2, true, undefined],
  ['yes', true, undefined],
  [new Types.ObjectId(hex), hex, true],
  [hex, new Types.ObjectId(hex), true],
  [{ id: 5 }, 5, true],
  [{ name: 'x' }, 'x', undefined],
  [new Date(noon), noon, true],
  ['2024-05-01T14:00:00+02:00', noon, true],
  ['2024-05-01 12:00:00', noon, true],
  [noon, '2024-05-01T12:00:00.000Z', true],
  ['2024-02-30', noon, undefined],
  ['soon', noon, undefined],
  [null, null, true],
  [null, 'draft', false],
  ['draft', null, false],
  [undefined, null, undefined],
  [undefined, 'draft', undefined],
  [NaN, 5, undefined],
  ['b', ['a', 'b'], true],
  [null, ['a', null], true],
  ['b', [], false],
  [['a', 'b'], 'b', true],
  [[], null, false],
  [5, { gt: 4, lte: 5 }, true],
  [5, { lt: 5 }, false],
  ['10', { gt: 9 }, true],
  [new Decimal('9.5'), { gte: 9.5 }, true],
  ['9007199254740993', { gt: 9007199254740992n }, true],
  ['ten', { gt: 9 }, undefined],
  ['', { lt: 9 }, undefined],
  [null, { lt: 9 }, false],
  ['2024-05-01', { lt: noon }, true],
  [noon, { gt: '2024-05-02' }, false],
  [5, { lt: noon }, undefined],
])('compares the value %p with %p as %p', async (value, expected, truth) => {
  expect(await truthOf(is('value', expected), { value })).toBe(truth);
});

it('takes a null on the way for a no, even where it expects null', async () => {
  expect(await truthOf(is('team.name', null), { team: null })).toBe(false);
  expect(await truthOf(is('team.name', null), { team: { name: null } })).toBe(true);
});

describe('a function of the viewer', () => {
  it('is called once for a whole response', () => {
    const tenantOf = jest.fn((viewer) => viewer.tenant);
    const policy = definePolicy({
      name: 'row',
      allow: is('tenant', tenantOf),
      fields: { tenant: { allow: is('tenant', tenantOf) } },
    });
    const rows = [{ tenant: 1 }, { tenant: 2 }, { tenant: 1 }];
    const sent = createSerializer().serializeSync(rows, { policy, viewer: { roles: [], tenant: 1 } });
    expect([sent, tenantOf.mock.calls.length]).toEqual([[{ tenant: 1 }, { tenant: 1 }], 1]);
  });

  it.each([[undefined], [null], [NaN], [[1, null]], [{ lte: undefined }], [{}], [Promise.resolve(null)]])(
    'is a doubt where it gives %p',
    async (given) => {
      const rule = is('tenant', () => given);
      expect([await truthOf(rule, { tenant: null }), await truthOf(rule, { tenant: 1 })]).toEqual([
        undefined,
        undefined,
      ]);
    },
  );

  it('is reported where it is async', async () => {
    await truthOf(
      is('team', async () => 1),
      { team: 1 },
    );
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('must be synchronous'));
  });

  it('is never taken for another one where two policies hold', async () => {
    class Row {}
    definePolicy({ name: 'own', for: Row, allow: is('tenant', () => 1), fields: { tenant: true } });
    const policy = definePolicy({ name: 'named', allow: is('tenant', () => 2), fields: { tenant: true } });
    const rows = [1, 2].map((tenant) => Object.assign(new Row(), { tenant }));
    expect(await send(rows, { policy })).toEqual([]);
  });
});

it.each([
  [() => is('status', undefined), /is\('status', …\) was given undefined/],
  [() => is('status', ['a', undefined]), /undefined/],
  [() => is('size', {}), /empty bounds/],
  [() => is('size', { above: 1 }), /unknown bound "above"/],
  [() => is('size', { gt: 'many' }), /no number or date/],
  [() => is('size', { gt: 1, lt: noon }), /mix numbers and dates/],
  [() => is('size', NaN), /no string, number/],
  [() => is('at', new Date('never')), /no string, number/],
  [() => is('status', 'draft', 'deleted'), /takes one value/],
  [() => is('', 1), /needs a property/],
  [() => allOf(is), /no rule/],
])('refuses the mistake %# where it is written', (write, message) => {
  expect(write).toThrow(PolicyError);
  expect(write).toThrow(message);
});

it('is read by allows() and printed by explain()', async () => {
  const allow = allOf(not(is('status', ['draft', null])), is('size', { gt: 1, lte: 9 }));
  const policy = definePolicy({ name: 'post', fields: { body: { allow } } });
  const fields = fieldsetOf(policy);
  expect(fields.allows('body', { status: ['open', 'closed'], size: 5 })).toBe(true);
  expect(fields.allows('body', { status: ['open', 'draft'], size: 5 })).toBe(false);
  expect(fields.allows('body', { status: 'open' })).toBe(false);
  expect((await explain(policy, 'body', { viewer: guest })).reason).toContain(
    "allOf(not(is('status', ['draft', null])), is('size', { gt: 1, lte: 9 }))",
  );
});
