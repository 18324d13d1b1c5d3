import { CacheModule } from '@nestjs/cache-manager';
import { Controller, Get, Param, ParseIntPipe, UseInterceptors } from '@nestjs/common';
import * as typeorm from 'typeorm';
import { definePolicy, Fields, FieldsetsModule, owner, Serialize } from 'nestjs-fieldsets';
import { FieldsetsCacheInterceptor } from 'nestjs-fieldsets/cache';
import { findOneOrFail, findPage } from 'nestjs-fieldsets/orm';
import { openTypeOrmHelpdesk } from '../../test/support/helpdesk/typeorm';
import { ADMIN, PLATFORMS, startApp } from '../support/app';

const Person = definePolicy({ name: 'person', fields: { id: true, name: true } });
const Ticket = definePolicy({
  name: 'ticket',
  allow: ['admin', owner('requesterId')],
  fields: { id: true, subject: true, priority: { allow: 'admin' }, requester: { policy: Person } },
});
const page = { sort: ['id', 'priority'], filter: ['id', 'subject', 'requester', 'requester.name'], defaultSort: '-id' };

const ADA = { id: 1 };
const ticket = (id, subject, requesterId) => ({
  id,
  subject,
  requesterId,
  priority: 10 - id,
  status: 'open',
  urgent: false,
});

let helpdesk;
beforeAll(async () => {
  helpdesk = await openTypeOrmHelpdesk(typeorm);
  await helpdesk.store({
    person: [
      { id: 1, name: 'Ada' },
      { id: 2, name: 'Bob' },
    ],
    ticket: [
      ticket(1, 'disk', 1),
      ticket(2, 'disk', 2),
      ticket(3, 'mail', 1),
      ticket(4, 'disk', 1),
      ticket(5, 'spam', null),
    ],
  });
});
afterAll(() => helpdesk.close());

@Controller()
@Serialize(Ticket)
class Tickets {
  @Get('list') @Serialize({ page }) list(@Fields() fields) {
    return findPage(fields, helpdesk.tickets);
  }
  @Get('cached') @Serialize({ page }) @UseInterceptors(FieldsetsCacheInterceptor) cached(@Fields() fields) {
    return findPage(fields, helpdesk.tickets);
  }
  @Get('one/:id') one(@Fields() fields, @Param('id', ParseIntPipe) id) {
    return findOneOrFail(fields, helpdesk.tickets, { where: { id } });
  }
  @Get('unfiltered/:id') unfiltered(@Param('id', ParseIntPipe) id) {
    return helpdesk.tickets.findOneBy({ id });
  }
  @Get('as-other') @Serialize({ replyAs: () => ({ roles: ['admin'] }) }) asOther(@Fields() fields) {
    return findOneOrFail(fields, helpdesk.tickets, { where: { id: 1 } });
  }
}

describe.each(PLATFORMS)('the finders behind a route on %s', (platform) => {
  let app;
  beforeAll(async () => {
    const imports = [FieldsetsModule.forRoot(), CacheModule.register()];
    app = await startApp({ platform, imports, controllers: [Tickets] });
  });
  const ids = async (query, user) => (await app.body(`/list?${query}`, user)).items.map(({ id }) => id);

  it('give a page and a total of what the viewer may see, with no warning', async () => {
    expect(await app.body('/list?fields=id,requester.name&filter[subject]=disk&limit=1&offset=1', ADA)).toEqual({
      items: [{ id: 1, requester: { name: 'Ada' } }],
      total: 2,
      limit: 1,
      offset: 1,
    });
    expect(await app.body('/list')).toEqual({ items: [], total: 0, limit: 20, offset: 0 });
    expect(app.logged.warn).toEqual([]);
  });

  it('sort, and filter through a relation or by its absence', async () => {
    expect(await ids('', ADMIN)).toEqual([5, 4, 3, 2, 1]);
    expect(await ids('sort=-priority&filter[requester.name]=Ada', ADMIN)).toEqual([1, 3, 4]);
    expect(await ids('filter[requester][null]=true', ADMIN)).toEqual([5]);
  });

  it.each([
    ['filter[id]=one', "filter[id] takes an integer in the column's range."],
    ['filter[id][contains]=1', 'The operator "contains" doesn\'t suit filter[id].'],
    ['filter[requester]=1', 'The operator "eq" doesn\'t suit filter[requester].'],
  ])('answer %s with a 400', async (query, message) => {
    await app
      .get(`/list?${query}`, ADA)
      .expect(400, { statusCode: 400, error: 'Bad Request', code: 'FIELDS_SYNTAX', message });
  });

  it('answer alike for a hidden record, a missing one, and one that the serializer hides', async () => {
    expect((await app.body('/one/1', ADA)).subject).toBe('disk');
    for (const path of ['/one/2', '/one/99', '/unfiltered/2']) {
      await app
        .get(path, ADA)
        .expect(404, { statusCode: 404, message: 'Not Found' })
        .expect('Cache-Control', 'private');
    }
  });

  it('refuse a route with replyAs', async () => {
    await app.get('/as-other', ADA).expect(500);
    expect(app.logged.error).toEqual([expect.stringContaining('replyAs')]);
  });

  it('run no query on a cache hit, and keep viewers apart', async () => {
    const total = async (user, cache) => (await app.get('/cached?limit=1', user).expect('X-Cache', cache)).body.total;
    expect([await total(ADMIN, 'MISS'), await total(ADA, 'MISS')]).toEqual([5, 3]);
    const { queries } = helpdesk.usage();
    expect([await total(ADMIN, 'HIT'), await total(ADA, 'HIT'), helpdesk.usage().queries]).toEqual([5, 3, queries]);
  });
});
