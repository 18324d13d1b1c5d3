import { ApiOkResponse, ApiProperty, ApiQuery } from '@nestjs/swagger';
import { definePolicy, Fields, owner, pickFields, Serialize } from 'nestjs-fieldsets';
import { ADMIN } from '../support/app';
import { documents, errorsAgainst, expectValidDocument, schemaOf, VERSIONS } from '../support/openapi';
import { controllerOf } from '../support/routes';

class Person {
  @ApiProperty() name: string;
  @ApiProperty() email: string;
}
class Reply {
  @ApiProperty({ type: 'integer' }) votes;
}
class Ticket {
  @ApiProperty() subject: string;
  @ApiProperty({ enum: ['open', 'closed'], enumName: 'Status', description: 'Where it stands' }) status;
  @ApiProperty({ type: Date, nullable: true }) closedAt;
  @ApiProperty() urgent: boolean;
  @ApiProperty() cost: number;
  @ApiProperty() phone: string;
  @ApiProperty({ type: [String] }) tags;
  @ApiProperty({ type: Person }) requester;
  @ApiProperty({ type: [Reply] }) replies;
}
const PersonPolicy = definePolicy({
  name: 'person',
  for: Person,
  fields: { name: true, email: { allow: ['admin', owner('id')] } },
});
const ReplyPolicy = definePolicy({ name: 'reply', for: Reply, allow: 'admin', fields: { votes: true } });
const TicketPolicy = definePolicy({
  name: 'ticket',
  for: Ticket,
  fields: {
    title: { from: 'subject' },
    status: true,
    closedAt: true,
    urgent: true,
    untyped: true,
    tags: true,
    cost: { allow: 'admin' },
    phone: { allow: ['admin', owner('ownerId')], otherwise: 0 },
    requester: { policy: PersonPolicy },
    replies: { policy: ReplyPolicy },
  },
});

const FOR_ALL = ['title', 'status', 'closedAt', 'urgent', 'untyped', 'tags', 'requester', 'requester.name'];
const page = {
  sort: ['title', 'cost', 'phone'],
  filter: [...FOR_ALL, 'requester.email', 'phone', 'cost', 'replies.votes'],
  defaultSort: '-cost',
  defaultLimit: 10,
  maxLimit: 50,
};
const ticket = { subject: 'Disk', status: 'open', cost: 5, requester: { name: 'Ada' }, replies: [{ votes: 1 }] };
const reply = () => ({ items: [ticket], total: 1, limit: 10, offset: 0 });

/** An app whose routes each serve a page. Each is given as its decorators. */
function serving(routes, options = {}) {
  const Tickets = controllerOf(
    Object.fromEntries(Object.entries(routes).map(([path, use]) => [path, [...use, reply]])),
  );
  for (const path of Object.keys(routes)) Fields()(Tickets.prototype, path, 0);
  return documents([Tickets], options);
}
const parametersOf = (document, path = '/tickets') =>
  Object.fromEntries(document.paths[path].get.parameters.map((parameter) => [parameter.name, parameter]));

describe.each(VERSIONS)('a page in OpenAPI %s', (openapi) => {
  let app;
  beforeAll(async () => (app = await serving({ tickets: [Serialize(TicketPolicy, { page })] }, { openapi })));

  it('has its envelope with no DTO, which fits real responses', async () => {
    const document = app.as('admin');
    await expectValidDocument(document);
    const { properties, required } = schemaOf(document, '/tickets');
    expect(required.toSorted()).toEqual(['items', 'limit', 'offset', 'total']);
    expect([properties.total.type, properties.items.items.properties.cost]).toEqual(['integer', { type: 'number' }]);

    for (const url of ['/tickets', '/tickets?fields=title']) {
      const { body } = await app.get(url, ADMIN).expect(200);
      expect(errorsAgainst(document, '/tickets', body)).toEqual([]);
    }
    const { body } = await app.get('/tickets?limit=51').expect(400);
    expect(errorsAgainst(document, '/tickets', body, { status: 400 })).toEqual([]);
  });

  it.each([
    [[], undefined, [], ['title']],
    [['member'], { id: 1, role: 'member' }, ['requester.email', 'phone'], ['title', 'phone']],
    [['admin'], ADMIN, ['requester.email', 'phone', 'cost', 'replies.votes'], ['title', 'cost', 'phone']],
  ])('gives %j only its own filters and sorts, which the route accepts', async (roles, user, ownFilters, sorts) => {
    const parameters = parametersOf(app.as(...roles));
    const filters = [...FOR_ALL, ...ownFilters].map((path) => `filter[${path}]`);
    const keys = sorts.flatMap((path) => [path, `-${path}`]);
    expect(Object.keys(parameters)).toEqual(['fields', ...filters, 'sort', 'limit', 'offset']);
    expect(parameters.sort.schema.items.enum).toEqual(keys);

    const pairs = filters.flatMap((name) =>
      Object.keys(parameters[name].schema.properties).map((operator) => `${name}[${operator}]=true`),
    );
    for (const query of [...pairs, ...keys.map((key) => `sort=${key}`)])
      await app.get(`/tickets?${query}`, user).expect(200);
  });

  it("names nothing in a guest's document that a guest can't see", () => {
    expect(JSON.stringify(app.as())).not.toMatch(/cost|email|votes|subject/);
  });

  const BOUNDS = ['gt', 'gte', 'lt', 'lte'];
  it.each([
    ['title', { type: 'string' }, ['contains', 'startsWith']],
    ['status', { type: 'string', enum: ['open', 'closed'] }, []],
    ['closedAt', { type: 'string', format: 'date-time' }, BOUNDS],
    ['urgent', { type: 'boolean' }, []],
    ['tags', { type: 'string' }, []],
    ['replies.votes', { type: 'integer' }, BOUNDS],
    ['untyped', { type: 'string' }, [...BOUNDS, 'contains', 'startsWith']],
  ])('gives filter[%s] the type and the operators of its field', (path, type, operators) => {
    const { style, schema } = parametersOf(app.as('admin'))[`filter[${path}]`];
    expect([style, schema.properties.eq]).toEqual(['deepObject', type]);
    expect(Object.keys(schema.properties)).toEqual(['eq', 'ne', 'in', ...operators, 'null']);
  });

  it("takes a masked field's own type, and only asks of a relation whether it is null", () => {
    const parameters = parametersOf(app.as('member'));
    expect(parameters['filter[phone]'].schema.properties.eq).toEqual({ type: 'string' });
    expect(parameters['filter[requester]'].schema.properties).toEqual({ null: { type: 'boolean' } });
  });

  it("has the route's limits", () => {
    const { limit, offset } = parametersOf(app.as());
    expect([limit.schema, offset.schema]).toEqual([
      { type: 'integer', minimum: 1, maximum: 50, default: 10 },
      { type: 'integer', minimum: 0, default: 0 },
    ]);
  });
});

describe("the app's own description of a page", () => {
  class Row {
    @ApiProperty({ format: 'uuid' }) status: string;
  }
  const RowPolicy = definePolicy({ name: 'row', fields: { status: true } });
  const rows = () => Serialize(RowPolicy, { page: { filter: ['status'] } });
  const UUID = { type: 'string', format: 'uuid' };

  it.each([
    ['a list', rows(), [Row], UUID],
    ['one record', rows(), Row, UUID],
    [
      'any object',
      Serialize(pickFields(TicketPolicy, ['status']), { page: { filter: ['status'] } }),
      Object,
      { type: 'string', enum: ['open', 'closed'] },
    ],
  ])('may be of %s, and the envelope is added', async (_, declaration, type, status) => {
    const document = (await serving({ tickets: [declaration, ApiOkResponse({ type })] })).as();
    const { properties } = schemaOf(document, '/tickets');
    expect(Object.keys(properties).sort()).toEqual(['items', 'limit', 'offset', 'total']);
    expect(JSON.stringify(properties.items.items.properties.status)).toContain(JSON.stringify(status.enum ?? 'uuid'));
    expect(parametersOf(document)['filter[status]'].schema.properties.eq).toEqual(status);
  });

  it('is kept if it has the items, even inside a wrapper', async () => {
    class RowPage {
      @ApiProperty({ type: [Row] }) items;
      @ApiProperty() next: string;
    }
    class Wrapper {
      @ApiProperty() data: RowPage;
    }
    const document = (await serving({ tickets: [rows(), ApiOkResponse({ type: Wrapper })] })).as();
    expect(Object.keys(schemaOf(document, '/tickets').properties.data.properties)).toEqual(['next', 'items']);
    expect(parametersOf(document)['filter[status]'].schema.properties.eq).toEqual(UUID);
  });

  it('of a parameter is kept', async () => {
    const document = (await serving({ tickets: [rows(), ApiQuery({ name: 'limit', description: 'Ours' })] })).as();
    const limits = document.paths['/tickets'].get.parameters.filter(({ name }) => name === 'limit');
    expect(limits).toEqual([expect.objectContaining({ description: 'Ours' })]);
  });
});

it('gives `page: true` only a limit and an offset, and a 400 though it takes no selection', async () => {
  const document = (await serving({ tickets: [Serialize(TicketPolicy, { page: true, param: false })] })).as();
  expect(Object.keys(parametersOf(document))).toEqual(['limit', 'offset']);
  expect(Object.keys(document.paths['/tickets'].get.responses)).toEqual(['200', '400']);
});
