import { ApiProperty } from '@nestjs/swagger';
import { allOf, definePolicy, is, not, owner, pickFields, related, Serialize } from 'nestjs-fieldsets';
import { ADMIN } from '../support/app';
import { documents, errorsAgainst, expectValidDocument, schemaOf } from '../support/openapi';
import { controllerOf } from '../support/routes';

class Person {
  @ApiProperty() name: string;
  @ApiProperty() email: string;
  @ApiProperty() town: string;
}
const PersonPolicy = definePolicy({
  name: 'person',
  for: Person,
  fields: { name: true, email: { allow: 'admin' }, town: true },
});
const NotePolicy = definePolicy({ name: 'note', allow: is('internal', false), fields: { body: true } });
const TicketPolicy = definePolicy({
  name: 'ticket',
  allow: not(is('status', 'draft')),
  fields: {
    answer: { allow: is('status', 'closed') },
    cost: { allow: allOf('admin', is('status', 'closed')) },
    link: { allow: related('watchers', owner('userId')) },
    audit: { allow: related('watchers', 'admin') },
    requester: { policy: pickFields(PersonPolicy, ['name', 'email']) },
    notes: { policy: NotePolicy, optIn: true },
    noteCount: { count: 'notes' },
    flags: { policy: NotePolicy, allow: 'admin' },
    flagCount: { count: 'flags' },
  },
});
const ticket = {
  status: 'closed',
  answer: 'Yes',
  watchers: [{ userId: 1 }],
  requester: { name: 'Ada', email: 'a@b', town: 'Bath' },
  notes: [{ body: 'Hi', internal: false }],
  flags: [],
};

let app;
beforeAll(async () => {
  const routes = { ticket: [Serialize(TicketPolicy), () => ticket], person: [Serialize(PersonPolicy), () => ({})] };
  app = await documents([controllerOf(routes)]);
});

it.each([
  [[], undefined, []],
  [['member'], { id: 1, role: 'member' }, ['link']],
  [['admin'], ADMIN, ['link', 'cost', 'audit', 'flags', 'flagCount']],
])('has the fields that %j could pass `is` and `related` for, and fits the response', async (roles, user, own) => {
  const document = app.as(...roles);
  await expectValidDocument(document);
  const fields = Object.keys(document.components.schemas.Ticket.properties);
  expect(fields.sort()).toEqual(['answer', 'requester', 'notes', 'noteCount', ...own].sort());
  const { body } = await app.get('/ticket', user).expect(200);
  expect([body.noteCount, errorsAgainst(document, '/ticket', body)]).toEqual([1, []]);
});

it('has a 404 where `is` may hide the record', () => {
  expect(app.as().paths['/ticket'].get.responses).toHaveProperty('404');
});

it('has an integer for a count that no DTO describes', () => {
  expect(app.as().components.schemas.Ticket.properties.noteCount).toEqual({ type: 'integer', minimum: 0 });
});

it("gives picked fields their rules and their class's types", () => {
  const requesterFor = (...roles) => schemaOf(app.as(...roles), '/ticket').anyOf[0].properties.requester.anyOf[0];
  expect(requesterFor().properties).toEqual({ name: { type: 'string' } });
  expect(requesterFor('admin').properties).toEqual({ name: { type: 'string' }, email: { type: 'string' } });
});

it("leaves the class's name to its whole policy", () => {
  expect(Object.keys(app.as().components.schemas.Person.properties)).toEqual(['name', 'town']);
});
