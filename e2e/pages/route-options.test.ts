import { Controller, Get, Query } from '@nestjs/common';
import { Query as GraphqlQuery, Resolver } from '@nestjs/graphql';
import { MessagePattern } from '@nestjs/microservices';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { Expose, Transform } from 'class-transformer';
import { definePolicy, FieldsetsModule, oneOf, PolicyError, related, Serialize, Visible } from 'nestjs-fieldsets';
import { startApp } from '../support/app';
import { startGraphql } from '../support/graphql';
import { controllerOf, serve } from '../support/routes';

const always = () => true;
const Person = definePolicy({ name: 'person', fields: { id: true, mood: { allow: always } } });
const Guarded = definePolicy({ name: 'guarded', allow: always, fields: { id: true } });

class Ticket {
  @Transform(({ value }) => value.slice(0, 2)) code;
  @Expose({ groups: ['admin'] }) cost;
  get label() {
    return 'label';
  }
}
const TicketPolicy = definePolicy({
  name: 'ticket',
  for: Ticket,
  allow: always,
  fields: {
    id: true,
    code: true,
    createdAt: true,
    cost: true,
    label: true,
    title: { from: 'subject', optIn: true },
    priority: { allow: 'admin' },
    age: { get: () => 1 },
    votes: { batch: (tickets) => tickets.map(() => 1) },
    extra: { json: true },
    note: { allow: ['admin', related('author', always)] },
    masked: { allow: always, otherwise: null },
    author: { policy: Person },
    watchers: { policy: Person, allow: always },
    watcherCount: { count: 'watchers' },
    files: { policy: Guarded },
    parent: { policy: () => TicketPolicy },
  },
});

const empty = () => ({ items: [] });
const boot = (page, policy = TicketPolicy, options = {}) =>
  serve({ list: [Serialize(policy, { page }), empty] }, { options });

describe('the option `page`, where it is written', () => {
  it.each([
    [{ page: false }, 'must be true, or options'],
    [{ page: ['id'] }, 'must be true, or options'],
    [{ page: { filters: [] } }, 'unknown option "filters"'],
    [{ page: { sort: 'id' } }, '`page.sort` must be a list'],
    [{ page: { sort: ['-id'] } }, '`page.sort` must be a list'],
    [{ page: { sort: ['id,title'] } }, '`page.sort` must be a list'],
    [{ page: { filter: ['a..b'] } }, '`page.filter` must be a list'],
    [{ page: { filter: ['a[0]'] } }, '`page.filter` must be a list'],
    [{ page: { filter: [undefined] } }, '`page.filter` must be a list'],
    [{ page: { defaultSort: ['id'] } }, '`page.defaultSort` must name'],
    [{ page: { defaultSort: 'id,' } }, '`page.defaultSort` must name'],
    [{ page: { defaultSort: 'id,-id' } }, '`page.defaultSort` must name'],
    [{ page: { defaultLimit: 0 } }, '`page.defaultLimit` must be a whole number'],
    [{ page: { maxLimit: Infinity } }, '`page.maxLimit` must be a whole number'],
    [{ page: { maxLimit: '5' } }, '`page.maxLimit` must be a whole number'],
    [{ page: { defaultLimit: 101 } }, 'is above `page.maxLimit`, which is 100'],
    [{ page: true, at: 'items' }, 'both `page` and `at`'],
    [{ page: true, replyAs: always }, 'both `page` and `replyAs`'],
  ])('refuses %j', (options, message) => {
    expect(() => Serialize(TicketPolicy, options)).toThrow(PolicyError);
    expect(() => Serialize(TicketPolicy, options)).toThrow(message);
  });
});

describe('the option `page`, at boot', () => {
  it("accepts stored fields, relations, and a function in the root's rule for whole records", async () => {
    const page = { sort: ['title', 'priority'], filter: ['createdAt', 'author.id'], defaultSort: '-createdAt,id' };
    expect((await (await boot(page)).get('/list?sort=title&filter[author.id]=1')).status).toBe(200);
  });

  it.each([
    ['subject', '"subject" is no field. Use: id, code'],
    ['age', 'ticket.age is computed'],
    ['votes', 'ticket.votes is computed'],
    ['watcherCount', 'ticket.watcherCount is a count'],
    ['code', 'ticket.code is transformed'],
    ['label', 'ticket.label is a getter'],
    ['extra', 'ticket.extra is a `json` field'],
    ['note', 'ticket.note has a function rule'],
    ['masked', 'ticket.masked has a function rule'],
  ])('refuses %s in each list', async (path, reason) => {
    for (const [option, value] of Object.entries({ filter: [path], sort: [path], defaultSort: `-${path}` })) {
      await expect(boot({ [option]: value })).rejects.toThrow(
        `The \`page.${option}\` of Routes.list can't have "${path}": ${reason}`,
      );
    }
  });

  it.each([
    [{ filter: ['author.nme'] }, '"nme" is no field. Use: id, mood'],
    [{ filter: ['author.mood'] }, 'person.mood has a function rule'],
    [{ filter: ['watchers.id'] }, 'ticket.watchers has a function rule'],
    [{ filter: ['files.id'] }, 'guarded has a function rule for whole records'],
    [{ filter: ['parent.id'] }, 'ticket has a function rule for whole records'],
    [{ filter: ['extra.size'] }, 'ticket.extra is a `json` field'],
    [{ filter: ['id.length'] }, 'ticket.id has no `policy`'],
    [{ filter: ['files'] }, 'guarded has a function rule for whole records'],
    [{ sort: ['author'] }, "a sort can't go through a relation"],
    [{ sort: ['author.id'] }, "a sort can't go through a relation"],
    [{ defaultSort: 'author.id' }, "a sort can't go through a relation"],
  ])('refuses %j', async (page, reason) => {
    await expect(boot(page)).rejects.toThrow(reason);
  });

  it('checks every choice of a policy', async () => {
    const Computed = definePolicy({ name: 'computed', fields: { id: { get: () => 1 } } });
    const either = oneOf(({ kind }) => kind, { person: Person, computed: Computed });
    await expect(boot({ sort: ['id'] }, either)).rejects.toThrow('computed.id is computed');
  });

  it('takes a class with @Visible, and not one with only the decorators of class-transformer', async () => {
    class Declared {
      @Visible() id;
    }
    class Exposed {
      @Expose() id;
    }
    expect((await (await boot({ sort: ['id'] }, Declared)).get('/list?sort=id')).status).toBe(200);
    await expect(boot({ sort: ['id'] }, Exposed)).rejects.toThrow("has only class-transformer's decorators");
  });

  it('offers a field that only a group sees to that role', async () => {
    const { get } = await boot({ sort: ['cost'] }, TicketPolicy, { rolesAsGroups: true });
    expect((await get('/list?sort=cost', { id: 1, role: 'admin' })).status).toBe(200);
    expect((await get('/list?sort=cost')).body.code).toBe('FIELDS_UNKNOWN');
  });

  it.each([{}, null])('refuses a route with no policy, under the options %j', async (options) => {
    await expect(serve({ list: [Serialize({ page: true }), empty] }, { options })).rejects.toThrow(
      'Routes.list has the option `page`, but has no policy',
    );
  });

  it.each([
    [{ page: true }, { at: 'rows' }, 'also has `at`'],
    [{ page: true }, { replyAs: always }, 'also has `replyAs`'],
    [{ replyAs: always }, { page: true }, 'also has `replyAs`'],
    [{ param: 'filter' }, { page: true }, 'its `param` is "filter"'],
  ])("refuses the controller's %j with the handler's %j", async (outer, inner, reason) => {
    const controller = controllerOf({ list: [Serialize(inner), empty] }, [Controller(), Serialize(Person, outer)]);
    await expect(startApp({ controllers: [controller] })).rejects.toThrow(reason);
  });

  it("lets a handler's page replace its controller's `at`", async () => {
    const list = [Serialize({ page: true }), () => ({ items: [{ id: 1, secret: 2 }] })];
    const controller = controllerOf({ list }, [Controller(), Serialize(Person, { at: 'data' })]);
    const { body } = await startApp({ controllers: [controller] });
    expect(await body('/list?fields=id')).toEqual({ items: [{ id: 1 }] });
  });

  it('refuses a handler that waits for one of the four parameters', async () => {
    @Controller()
    class Routes {
      @Get() @Serialize(Person, { page: true }) list(@Query('limit') _limit) {}
    }
    await expect(startApp({ controllers: [Routes] })).rejects.toThrow("also has @Query('limit')");
  });

  it('refuses a GraphQL resolver', async () => {
    @Resolver()
    class Queries {
      @GraphqlQuery(() => String) @Serialize(Person, { page: true }) list() {}
    }
    await expect(startGraphql({ providers: [Queries] })).rejects.toThrow(/Queries.list .* is no HTTP route/);
  });

  it('refuses the handlers of messages', async () => {
    @Controller()
    class Messages {
      @MessagePattern('list') @Serialize(Person, { page: true }) list() {}
    }
    @WebSocketGateway()
    class Gateway {
      @SubscribeMessage('list') @Serialize(Person, { page: true }) list() {}
    }
    const imports = [FieldsetsModule.forRoot()];
    await expect(startApp({ imports, controllers: [Messages] })).rejects.toThrow(/Messages.list .* is no HTTP route/);
    await expect(startApp({ imports, providers: [Gateway] })).rejects.toThrow(/Gateway.list .* is no HTTP route/);
  });
});
