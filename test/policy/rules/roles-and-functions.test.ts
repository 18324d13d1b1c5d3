import { Types } from 'mongoose';
import { definePolicy, owner, signedIn } from 'nestjs-fieldsets/core';
import { viewerOfUser } from '../../../src/policy/viewer';
import { bothEngines, guest, member, send } from '../../support/serialize';

async function sees(allow, viewer, record = {}, serialize = send) {
  const policy = definePolicy({ name: 'note', fields: { text: { allow } } });
  return 'text' in (await serialize({ ...record, text: 'x' }, { policy, viewer }));
}

describe('rules', () => {
  it.each([
    ['admin', { roles: ['admin'] }, true],
    ['admin', { roles: ['Admin'] }, false],
    [['a', 'b'], { roles: ['b'] }, true],
    [[], { id: 1, roles: ['admin'] }, false],
    [0, { roles: ['0'] }, true],
    ['constructor', { roles: ['toString'] }, false],
    [signedIn, { id: 0, roles: [] }, true],
    [signedIn, { user: {}, roles: [] }, true],
    [signedIn, { roles: ['guest'] }, false],
    [() => true, guest, true],
    [() => 'yes', guest, false],
    [() => 1, guest, false],
    [async () => true, guest, true],
    [async () => false, guest, false],
    [async () => ({ found: true }), guest, false],
    [[async () => false, async () => true], guest, true],
  ])('allow %p for %j gives %p', async (allow, viewer, expected) => expect(await sees(allow, viewer)).toBe(expected));

  const hex = '0123456789abcdef01234567';
  const namesItsTable = () => ({ toString: () => '[object SequelizeInstance:User]' });
  it.each([
    [7, '7', true],
    [0, 0, true],
    [7n, 7, true],
    [new Types.ObjectId(hex), hex, true],
    [Buffer.from(hex, 'hex'), new Types.ObjectId(hex), true],
    [Buffer.from([0xff]), Buffer.from([0xfe]), false],
    [7, 8, false],
    [undefined, undefined, false],
    [null, null, false],
    [undefined, 'undefined', false],
    ['', '', false],
    [NaN, NaN, false],
    [{}, {}, false],
    [[6, 7], 7, true],
    [Object.create(null), Object.create(null), false],
    [namesItsTable(), namesItsTable(), false],
    [{ toString: () => '7' }, 7, true],
    [{ id: 5, toString: () => '7' }, 7, false],
    [{ id: 5, toString: () => '7' }, 5, true],
  ])('owner compares %p with %p as %p', async (authorId, id, expected) => {
    expect(await sees(owner('authorId'), { id, roles: [] }, { authorId })).toBe(expected);
  });

  it('decides per record', async () => {
    const policy = definePolicy({ name: 'user', fields: { id: true, email: { allow: owner('id') } } });
    const users = [1, 2, 3].map((id) => ({ id, email: `${id}@x` }));
    expect(await send(users, { policy, viewer: member(2) })).toEqual([{ id: 1 }, { id: 2, email: '2@x' }, { id: 3 }]);
  });

  it('follows the hierarchy downwards, transitively', async () => {
    const ranked = bothEngines({ hierarchy: { admin: ['editor'], editor: [0] } });
    expect(await sees(0, { roles: ['admin'] }, {}, ranked)).toBe(true);
    expect(await sees('admin', { roles: ['editor'] }, {}, ranked)).toBe(false);
  });

  it('does not mistake one list of roles for another that joins to the same text', async () => {
    expect(await sees('a', { roles: ['a', 'b'] })).toBe(true);
    expect(await sees('a', { roles: ['a,b'] })).toBe(false);
    expect(await sees('a', { roles: ['ab'] })).toBe(false);
  });

  it('spares a function rule where a role already grants', async () => {
    const rule = jest.fn();
    expect(await sees([rule, 'admin'], { roles: ['admin'] })).toBe(true);
    expect(rule).not.toHaveBeenCalled();
  });

  it.each([() => JSON.parse('{'), async () => JSON.parse('{')])('fails when a rule throws', async (rule) => {
    await expect(sees(rule, guest)).rejects.toThrow(SyntaxError);
  });
});

it.each([
  [undefined, undefined, []],
  [{ id: 0, role: 0 }, 0, [0]],
  [{ sub: 's', roles: ['a', { name: 'b' }], role: { name: 'c' } }, 's', ['a', 'b', 'c']],
  [{ _id: 'm', roles: 'a' }, 'm', ['a']],
  [{ id: 1, roles: [null, {}, true] }, 1, []],
])('reads the default viewer from %j', (user, id, roles) => {
  const viewer = viewerOfUser(user);
  expect([viewer.id, viewer.roles]).toEqual([id, roles]);
});
