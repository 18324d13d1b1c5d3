import { AbilityBuilder, createMongoAbility } from '@casl/ability';
import {
  allOf,
  createSerializer,
  definePolicy,
  not,
  owner,
  Resource,
  roleIn,
  signedIn,
  Visible,
} from 'nestjs-fieldsets/core';
import { transformerDecorators } from '../../../src/class-transformer/index';
import { viewerOfUser } from '../../../src/policy/viewer';
import { Engine, serializerOn } from '../../../src/serialize/index';
import { fieldsetOf } from '../../support/fieldset';
import { admin, bothEngines, guest, make, member, send } from '../../support/serialize';

const hr = { id: 9, roles: [], rolesIn: { 1: ['hr'], 2: 'member' } };
const pay = (salary) => definePolicy({ name: 'pay', fields: { salary } });

describe('rules that are data', () => {
  it.each([
    [owner('project.ownerId'), member(1), { project: { ownerId: 1 } }, true],
    [owner('project.ownerId'), member(1), { project: Promise.resolve({ ownerId: 1 }) }, true],
    [owner('project.ownerId'), member(1), { 'project.ownerId': 2, project: { ownerId: 1 } }, false],
    [owner('teams.members'), member(1), { teams: [{ members: [] }, { members: new Set([{ _id: 1 }]) }] }, true],
    [not(owner('by')), member(1), { by: null }, true],
    [not(owner('by')), member(1), {}, false],
    [not(owner('by')), guest, {}, false],
    [not(owner('by')), guest, { by: 2 }, true],
    [not(owner('by.id')), member(1), { by: 2 }, false],
    [not(not(() => undefined)), guest, {}, false],
    [roleIn('orgId', 'hr'), hr, { orgId: 1 }, true],
    [roleIn('orgId', 'hr'), hr, { orgId: 2 }, false],
    [roleIn('orgId'), hr, { orgId: 2 }, true],
    [roleIn('orgId'), hr, { orgId: 'constructor' }, false],
    [roleIn('orgId', 'admin'), { ...admin, rolesIn: {} }, { orgId: 1 }, false],
    [not(roleIn('orgId')), member(1), { orgId: 1 }, false],
    [not(roleIn('orgId')), hr, { orgId: 3 }, true],
    [allOf(signedIn, ['admin', owner('by')]), member(1), { by: 1 }, true],
    [allOf(signedIn, []), admin, {}, false],
  ])('%j for %j on %j gives %p', async (allow, viewer, record, isSent) => {
    expect(await send({ ...record, salary: 1 }, { policy: pay({ allow }), viewer })).toEqual(
      isSent ? { salary: 1 } : {},
    );
  });
});

describe('a mask', () => {
  const Contact = definePolicy({
    name: 'contact',
    fields: {
      phone: { allow: owner('id'), otherwise: async ({ phone }, { field }) => `${field} …${phone.slice(-2)}` },
      email: { allow: 'admin', otherwise: null },
    },
  });
  const contacts = [1, 2].map((id) => ({ id, phone: `5550${id}`, email: 'e' }));

  it('is sent where the rule refuses', async () => {
    expect(await send(contacts, { policy: Contact, viewer: member(1) })).toEqual([
      { phone: '55501', email: null },
      { phone: 'phone …02', email: null },
    ]);
  });

  it('makes the field known to all, but not sortable', async () => {
    const strict = bothEngines({ unknownFields: 'reject' });
    expect(await strict(contacts[0], { policy: Contact, fields: 'email' })).toEqual({ email: null });
    const fields = fieldsetOf(Contact);
    expect([fields.has('email'), fields.allows('email'), fields.allows('phone', { id: 1 })]).toEqual([
      true,
      false,
      false,
    ]);
  });

  it('spares the getter, and keeps the record out of the batch', async () => {
    const [get, batch] = [jest.fn(), jest.fn((rows) => rows.map(() => 'real'))];
    const fields = { a: { allow: [], otherwise: 0, get }, b: { allow: owner('id'), otherwise: 0, batch } };
    const call = { policy: definePolicy({ name: 'masked', fields }), viewer: member(2) };
    expect(await send(contacts, call)).toEqual([
      { a: 0, b: 0 },
      { a: 0, b: 'real' },
    ]);
    expect(get).not.toHaveBeenCalled();
    expect(batch.mock.calls[0][0]).toEqual([contacts[1]]);
  });

  it("shows no part of what the record's own class forbids or masks", async () => {
    class Forbidding {
      @Visible({ allow: 'admin' }) phone = '55501';
    }
    class Masking {
      @Visible({ allow: 'admin', otherwise: '***' }) phone = '55501';
    }
    expect(await send([new Forbidding(), new Masking()], { policy: Contact })).toEqual([{}, { phone: '***' }]);
  });
});

describe('a hidden record', () => {
  @Resource('post', { allow: [owner('by'), async (post) => post.live], needs: ['live'] })
  class Post {
    @Visible() id;
  }
  const [draft, live] = [make(Post, { id: 1, by: 1, live: false }), make(Post, { id: 2, by: 1, live: true })];
  const Shelf = definePolicy({ name: 'shelf', fields: { one: { policy: Post }, all: { policy: Post }, byName: true } });

  it('is left out of a collection, and null in a field or at the root', async () => {
    const shelf = {
      one: { ...draft },
      all: [draft, live, { ...draft }],
      byName: new Map(Object.entries({ draft, live })),
    };
    expect(await send(shelf, { policy: Shelf })).toEqual({ one: null, all: [{ id: 2 }], byName: { live: { id: 2 } } });
    expect(await send(draft)).toBeNull();
    expect(await send(draft, { viewer: member(1) })).toEqual({ id: 1 });
  });

  it('stays hidden in undeclared data, under another policy, and as a subclass', async () => {
    @Resource('pinned')
    class Pinned extends Post {}
    expect(await send({ one: draft, all: [make(Pinned, draft)] })).toEqual({ one: null, all: [] });
    expect(await send([draft], { policy: definePolicy({ name: 'card', fields: { id: true } }) })).toEqual([]);
  });
});

describe('allows(path, values)', () => {
  const Employee = pay({ allow: roleIn('orgId', 'hr') });
  const Desk = definePolicy({ name: 'desk', fields: { user: { from: 'employee', policy: Employee } } });
  const Own = definePolicy({ name: 'own', allow: owner('by'), fields: { salary: true } });

  it.each([
    [Employee, 'salary', undefined, false],
    [Employee, 'salary', { orgId: 1 }, true],
    [Employee, 'salary', { orgId: 2 }, false],
    [Employee, 'salary', { orgId: [1, '1'] }, true],
    [Employee, 'salary', { orgId: [1, 2] }, false],
    [Employee, 'salary', { orgId: [] }, false],
    [Employee, 'salary', { orgId: { not: 1 } }, false],
    [Desk, 'user.salary', { employee: { orgId: 1 } }, true],
    [Desk, 'user.salary', { orgId: 1 }, false],
    [Own, 'salary', undefined, false],
    [Own, 'salary', { by: 9 }, true],
    [pay({ allow: not(roleIn('orgId')) }), 'salary', { orgId: [3, 4] }, true],
    [pay({ allow: not(roleIn('orgId')) }), 'salary', { orgId: [3, 1] }, false],
    [pay({ allow: () => true }), 'salary', { orgId: 1 }, false],
  ])('answers case %#', (policy, path, values, isAllowed) => {
    expect(fieldsetOf(policy, undefined, hr).allows(path, values)).toBe(isAllowed);
  });
});

describe('the context', () => {
  it('has hasRole, which honours the hierarchy', async () => {
    const policy = pay({ get: (_, { hasRole }) => ['editor', 'owner'].map(hasRole) });
    const ranked = bothEngines({ hierarchy: { admin: ['editor'] } });
    expect(await ranked({}, { policy, viewer: admin })).toEqual({ salary: [true, false] });
  });

  it('has once, which lasts for one response', async () => {
    let calls = 0;
    const policy = pay({ get: ({ org }, { once }) => once(org, async () => ++calls) });
    const serializer = createSerializer();
    const salaries = async () =>
      (await serializer.serialize([{ org: 1 }, { org: 2 }, { org: 1 }], { policy })).map(({ salary }) => salary);
    expect([await salaries(), await salaries()]).toEqual([
      [1, 2, 1],
      [3, 4, 3],
    ]);
  });
});

describe('CASL', () => {
  const allow = (record, { viewer, field }) => viewer.ability.can('read', record, field);
  class Staff {}
  const policy = definePolicy({ name: 'staff', for: Staff, fields: { name: { allow }, email: { allow } } });
  const { can, cannot, build } = new AbilityBuilder(createMongoAbility);
  can('read', 'Staff');
  cannot('read', 'Staff', 'email', { id: { $ne: 1 } });
  const viewer = { ...member(1), ability: build() };
  const rows = [1, 2].map((id) => ({ id, name: 'n', email: 'e' }));
  const instances = rows.map((row) => make(Staff, row));

  it('decides in one line, for instances and plain rows', async () => {
    for (const records of [rows, instances])
      expect(await send(records, { policy, viewer })).toEqual([{ name: 'n', email: 'e' }, { name: 'n' }]);
  });

  it("is asked about the class's name for a field that another policy renames", async () => {
    const Card = definePolicy({ name: 'card', fields: { contact: { from: 'email' } } });
    expect(await send(instances, { policy: Card, viewer })).toEqual([{ contact: 'e' }, {}]);
  });
});

describe('the viewer', () => {
  it("takes `userId`, as Nest's Passport guide has it, and `rolesIn` from the user", async () => {
    const viewer = viewerOfUser({ userId: 9, username: 'john', rolesIn: hr.rolesIn });
    const policy = pay({ allow: allOf(owner('id'), roleIn('orgId', 'hr')) });
    expect(await send({ id: 9, orgId: 1, salary: 1 }, { policy, viewer })).toEqual({ salary: 1 });
  });
});

describe('the log', () => {
  function logged() {
    const log = { warn: jest.fn(), error: jest.fn() };
    return { ...log, ...serializerOn(new Engine({}, transformerDecorators(), undefined, log)) };
  }

  it('warns once of a user with no id, where an owner rule is met', async () => {
    const { warn, serialize } = logged();
    const viewer = viewerOfUser({ uuid: 1 });
    await serialize({}, { policy: pay({ allow: signedIn }), viewer });
    await serialize({}, { policy: pay({ allow: owner('id') }), viewer: guest });
    expect(warn).not.toHaveBeenCalled();
    for (const key of ['id', 'by']) await serialize({}, { policy: pay({ allow: owner(key) }), viewer });
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/no id.*fromUser/)]]);
  });

  const broken = () => JSON.parse('{');
  it.each([
    ['pay.salary', pay({ allow: broken })],
    ['pay.salary', pay({ allow: not(async () => broken()) })],
    ['pay.salary', pay({ allow: [], otherwise: broken })],
    ['pay.salary', pay({ batch: async () => broken() })],
    ['inner', pay({ policy: definePolicy({ name: 'inner', allow: broken, fields: {} }) })],
  ])('names %s where its code throws (%#)', async (path, policy) => {
    const { error, serialize } = logged();
    await expect(serialize([{ salary: {} }, { salary: {} }], { policy })).rejects.toThrow(SyntaxError);
    expect(error.mock.calls).toEqual([[expect.stringContaining(`${path} threw: SyntaxError`)]]);
  });
});
