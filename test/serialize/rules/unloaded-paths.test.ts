import { createSerializer, definePolicy, not, owner, PolicyError, roleIn } from 'nestjs-fieldsets/core';
import { explain } from 'nestjs-fieldsets/testing';
import { make, member } from '../../support/serialize';

let warnings;
beforeEach(() => {
  warnings = [];
  jest.spyOn(console, 'warn').mockImplementation((message) => warnings.push(message));
});

const Reply = definePolicy({
  name: 'reply',
  allow: (reply) => !reply.internal,
  needs: ['internal'],
  fields: { body: true },
});
const Staffed = definePolicy({ name: 'staffed', fields: { body: { allow: roleIn('ticket.orgId') } } });
const staff = { id: 1, roles: [], rolesIn: { 1: [] } };
const thin = [{ body: 'a' }, { body: 'b' }];

describe('a path that a record lacks', () => {
  it('leaves a function rule to run, and is reported once', () => {
    const serializer = createSerializer();
    for (let round = 0; round < 2; round++) expect(serializer.serializeSync(thin, { policy: Reply })).toEqual(thin);
    expect(warnings).toEqual([expect.stringMatching(/"reply" reads "internal", which was not loaded/)]);
  });

  it('hides what a built-in rule guards, and is reported once', () => {
    expect(createSerializer().serializeSync(thin, { policy: Staffed, viewer: staff })).toEqual([{}, {}]);
    expect(warnings).toEqual([expect.stringMatching(/"staffed" reads "ticket", which was not loaded/)]);
  });

  it('is reported where a relation still holds its id', () => {
    createSerializer().serializeSync({ body: 'a', ticket: 7 }, { policy: Staffed, viewer: staff });
    expect(warnings).toEqual([expect.stringContaining('reads "ticket"')]);
  });

  it.each([Reply, Staffed])("is an error every time under unloaded: 'error'", (policy) => {
    const serializer = createSerializer({ unloaded: 'error' });
    for (let round = 0; round < 2; round++) {
      expect(() => serializer.serializeSync(thin, { policy, viewer: staff })).toThrow(PolicyError);
    }
    expect(serializer.serializeSync({ body: 'a', internal: null, ticket: null }, { policy, viewer: staff })).toEqual(
      policy === Reply ? { body: 'a' } : {},
    );
  });

  it('is a part of what explain says', async () => {
    const { visible, reason } = await explain(Staffed, 'body', { viewer: staff, record: thin[0] });
    expect([visible, reason]).toEqual([false, expect.stringContaining('"ticket", which was not loaded')]);
  });

  it('is not reported where a role settles the rule, or where another item of a list matches', () => {
    const fields = { body: { allow: ['admin', owner('readers.id')] } };
    const policy = definePolicy({ name: 'note', fields });
    const serializer = createSerializer({ unloaded: 'error' });
    expect(serializer.serializeSync(thin, { policy, viewer: { id: 1, roles: ['admin'] } })).toEqual(thin);
    const note = { body: 'a', readers: [{}, { id: 1 }] };
    expect(serializer.serializeSync(note, { policy, viewer: member(1) })).toEqual({ body: 'a' });
  });

  it('is looked for without running a getter', () => {
    const load = jest.fn();
    class Post {
      get author() {
        return load();
      }
    }
    const policy = definePolicy({ name: 'post', allow: () => true, needs: ['author.name'], fields: { id: true } });
    const serializer = createSerializer({ unloaded: 'error' });
    expect(serializer.serializeSync(make(Post, { id: 1 }), { policy })).toEqual({ id: 1 });
    expect(load).not.toHaveBeenCalled();
  });
});

it('refuses an unknown choice for the option', () => {
  expect(() => createSerializer({ unloaded: 'ignore' })).toThrow(/`unloaded` must be one of "warn", "error"/);
});

it('searches a long list that many records share once', () => {
  let reads = 0;
  const members = Array.from({ length: 300 }, (_, index) => ({
    get id() {
      reads++;
      return index + 1;
    },
  }));
  const tasks = Array(300).fill({ notes: 'n', secret: 's', project: { members } });
  const isMember = owner('project.members');
  const policy = definePolicy({
    name: 'task',
    fields: { notes: { allow: isMember }, secret: { allow: not(isMember) } },
  });
  const sent = createSerializer().serializeSync(tasks, { policy, viewer: member(0) });
  expect(sent).toEqual(Array(300).fill({ secret: 's' }));
  expect(reads).toBeLessThanOrEqual(2 * members.length);
});

it('warns once of a role that differs from a rule only by case', () => {
  const policy = definePolicy({ name: 'pay', fields: { sum: { allow: 'admin' }, tax: { allow: 'admin' } } });
  const viewer = { id: 1, roles: ['Admin'] };
  expect(createSerializer().serializeSync({ sum: 1, tax: 1 }, { policy, viewer })).toEqual({});
  expect(warnings).toEqual([expect.stringMatching(/"Admin".*"admin"/)]);
});

it('lets a viewer have a rolesIn of its own where no rule reads it', () => {
  const viewer = { roles: [], rolesIn: [{ org: 1 }] };
  expect(createSerializer().serializeSync({ body: 'a', internal: false }, { policy: Reply, viewer })).toEqual({
    body: 'a',
  });
});

it("gives a rule the row itself where the policy's class has nothing to add", () => {
  class Plain {}
  const allow = jest.fn((record) => structuredClone(record).id === 1);
  const policy = definePolicy({ name: 'plain', for: Plain, fields: { id: { allow } } });
  const row = { id: 1 };
  expect(createSerializer().serializeSync(row, { policy })).toEqual({ id: 1 });
  expect(allow.mock.calls[0][0]).toBe(row);
});
