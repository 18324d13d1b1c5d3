import { Field, Int, ObjectType, Query, Resolver } from '@nestjs/graphql';
import { allOf, definePolicy, Fields, is, not, owner, pickFields, related } from 'nestjs-fieldsets';
import { toPrisma } from 'nestjs-fieldsets/orm';
import { ADMIN } from '../support/app';
import { startGraphql, text } from '../support/graphql';

const nullable = { nullable: true };

@ObjectType()
class Person {
  @text() name;
  @text() email;
  @text() town;
}
@ObjectType()
class Note {
  @text() body;
}
@ObjectType()
class Ticket {
  @Field(() => Int) id;
  @text() answer;
  @text() teamOnly;
  @text() link;
  @Field(() => Person) requester;
  @Field(() => [Note]) notes;
  @Field(() => Int, nullable) noteCount;
  @Field(() => Int, nullable) flagCount;
}

const teamOf = jest.fn((viewer) => viewer.user?.team);
const PersonPolicy = definePolicy({
  name: 'person',
  for: Person,
  fields: { name: true, email: { allow: 'admin' }, town: true },
});
const NotePolicy = definePolicy({
  name: 'note',
  for: Note,
  allow: ['admin', is('internal', false)],
  fields: { body: true },
});
definePolicy({
  name: 'ticket',
  for: Ticket,
  allow: not(is('status', 'draft')),
  fields: {
    id: true,
    answer: { allow: is('status', 'closed') },
    teamOnly: { allow: is('team', teamOf) },
    link: { allow: related('watchers', allOf(owner('userId'), is('muted', false))) },
    requester: { policy: pickFields(PersonPolicy, ['name', 'email']) },
    notes: { policy: NotePolicy },
    noteCount: { count: 'notes' },
    flags: { policy: NotePolicy, allow: 'admin' },
    flagCount: { count: 'flags' },
  },
});

const ticket = (id, status) => ({
  id,
  status,
  team: `team ${id}`,
  answer: 'answer',
  teamOnly: 'ours',
  link: 'link',
  watchers: [
    { userId: 7, muted: id === 2 },
    { userId: 8, muted: false },
  ],
  requester: { name: 'Ada', email: 'a@b', town: 'Bath' },
  notes: [false, true].map((internal) => ({ body: 'Hi', internal })),
  flags: [{ internal: true }],
});

let fieldset;
@Resolver()
class Tickets {
  @Query(() => [Ticket]) tickets(@Fields() fields) {
    fieldset = fields;
    return [ticket(1, 'open'), ticket(2, 'closed'), ticket(3, 'draft')];
  }
  @Query(() => Ticket) withoutNotes() {
    return { ...ticket(1, 'open'), notes: undefined };
  }
}

let app;
beforeAll(async () => (app = await startGraphql({ providers: [Tickets] })));
const column = async (field, user = undefined) =>
  (await app.data(`{ tickets { ${field} } }`, user)).tickets.map((row) => row[field]);

it.each([
  ['`is` hides a record', 'id', undefined, [1, 2]],
  ['`is` hides a field', 'answer', undefined, [null, 'answer']],
  ['`related` needs one record to pass all of its rule', 'link', { id: 7 }, ['link', null]],
  ['a count leaves out hidden records', 'noteCount', undefined, [1, 1]],
  ['a count has those that the viewer may see', 'noteCount', ADMIN, [2, 2]],
  ['the count of a hidden list is null', 'flagCount', undefined, [null, null]],
  ['a counted list need not be in the schema', 'flagCount', ADMIN, [1, 1]],
])('%s', async (_, field, user, expected) => {
  expect(await column(field, user)).toEqual(expected);
});

it('calls a function of the viewer once for a root field', async () => {
  teamOf.mockClear();
  expect(await column('teamOnly', { id: 7, team: 'team 2' })).toEqual([null, 'ours']);
  expect(teamOf).toHaveBeenCalledTimes(1);
});

it('gives null and a warning for the count of a list that was not loaded', async () => {
  expect(await app.data('{ withoutNotes { noteCount } }')).toEqual({ withoutNotes: { noteCount: null } });
  expect(app.logged.warn).toContainEqual(expect.stringContaining('The count of ticket.notes'));
});

it('sends only picked fields, under their own rules', async () => {
  const requesterFor = async (user) =>
    (await app.data('{ tickets { requester { name email town } } }', user)).tickets[0].requester;
  expect(await requesterFor(undefined)).toEqual({ name: 'Ada', email: null, town: null });
  expect(await requesterFor(ADMIN)).toEqual({ name: 'Ada', email: 'a@b', town: null });
});

it('has a projection load what those rules and a count read', async () => {
  await app.data('{ tickets { link noteCount requester { name town } } }', { id: 7 });
  expect(toPrisma(fieldset).select).toEqual({
    status: true,
    link: true,
    watchers: { select: { userId: true, muted: true } },
    notes: { select: { internal: true } },
    requester: { select: { name: true } },
  });
});

it('marks an answer that holds a count as private', async () => {
  expect((await app.post('{ tickets { noteCount } }')).headers.vary).toBe('Authorization, Cookie');
});
