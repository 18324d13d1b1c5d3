import { CacheKey, CacheModule } from '@nestjs/cache-manager';
import { Controller, Get, Query, Res, UseInterceptors } from '@nestjs/common';
import { definePolicy, Fields, FieldsetsModule, owner, Serialize } from 'nestjs-fieldsets';
import { FieldsetsCacheInterceptor } from 'nestjs-fieldsets/cache';
import { ADMIN, PLATFORMS, startApp } from '../support/app';

const Person = definePolicy({ name: 'person', fields: { id: true, name: true, email: { allow: 'admin' } } });
const Audit = definePolicy({ name: 'audit', allow: 'admin', fields: { id: true } });
const Ticket = definePolicy({
  name: 'ticket',
  fields: {
    id: true,
    unlisted: true,
    status: true,
    views: { optIn: true },
    priority: { allow: 'admin' },
    note: { allow: owner('authorId') },
    phone: { allow: 'admin', otherwise: '***' },
    author: { policy: Person },
    audits: { policy: Audit },
  },
});
const sort = ['id', 'status', 'views', 'priority', 'note', 'phone'];
const page = { sort, filter: [...sort, 'author.name', 'author.email', 'audits.id'], defaultSort: '-status' };

let calls = 0;

/** Answers with what a finder would be given. */
function echo(fields) {
  const { route } = fields.context.findings;
  route.wasPageRead = true;
  return { items: [{ id: 1, status: 'open', priority: 3, authorId: 2 }], asked: route.page, call: ++calls };
}

@Controller()
@Serialize(Ticket, { page })
class Tickets {
  @Get('list') list(@Fields() fields, @Query() query) {
    return { ...echo(fields), query };
  }
  @Get('bare') @Serialize({ page: true }) bare(@Fields() fields) {
    return echo(fields);
  }
  @Get('short') @Serialize({ page: { maxLimit: 5 } }) short(@Fields() fields) {
    return echo(fields);
  }
  @Get('own') own(@Fields() fields, @Res() response) {
    response.send(echo(fields).asked);
  }
  @Get('other') @Serialize(Ticket, { at: 'items' }) other(@Query() query) {
    return { items: [], query };
  }
  @Get('ignores') ignores(@Fields() _fields) {
    return { items: [] };
  }
  @Get('no-fields') noFields() {
    return { items: [] };
  }
  @Get('fails') fails() {
    throw new Error('Failed.');
  }
  @Get('cached') @UseInterceptors(FieldsetsCacheInterceptor) cached(@Fields() fields) {
    return echo(fields);
  }
  @Get('keyed') @UseInterceptors(FieldsetsCacheInterceptor) @CacheKey('tickets') keyed(@Fields() fields) {
    return echo(fields);
  }
}

const filter = (path, operator, ...values) => ({ path, operator, values });
const times = (count, text, separator) => Array(count).fill(text).join(separator);

describe.each(PLATFORMS)("a page's parameters on %s", (platform) => {
  const start = () =>
    startApp({ platform, imports: [FieldsetsModule.forRoot(), CacheModule.register()], controllers: [Tickets] });
  let app;
  beforeAll(async () => (app = await start()));
  const asked = async (query, user = undefined) => (await app.body(`/list?${query}`, user)).asked;

  it('have defaults', async () => {
    const plain = { filters: [], sort: [], defaultSort: [], limit: 20, offset: 0 };
    expect(await asked('')).toEqual({ ...plain, defaultSort: [{ path: 'status', descending: true }] });
    expect((await app.body('/bare')).asked).toEqual(plain);
    expect((await app.body('/short')).asked).toEqual({ ...plain, limit: 5 });
  });

  it('put the records at `items`, where the policy and the selection apply', async () => {
    expect((await app.body('/list?fields=id,priority&sort=status')).items).toEqual([{ id: 1 }]);
  });

  it.each([
    ['filter[status]=open', [filter('status', 'eq', 'open')]],
    ['filter%5Bstatus%5D%5Beq%5D=a+b%26c,d', [filter('status', 'eq', 'a b&c,d')]],
    ['filter[status]=', [filter('status', 'eq', '')]],
    ['filter[status]=a]=b', [filter('status', 'eq', 'a]=b')]],
    ['filter[status]=a&filter[status]=b', [filter('status', 'eq', 'a'), filter('status', 'eq', 'b')]],
    ['filter[id][gt]=1&filter[id][lte]=9', [filter('id', 'gt', '1'), filter('id', 'lte', '9')]],
    ['filter[status][contains]=50%25_%5C', [filter('status', 'contains', '50%_\\')]],
    ['filter[status][null]=false', [filter('status', 'null', 'false')]],
    ['filter[status][in]=a,b', [filter('status', 'in', 'a', 'b')]],
    ['filter[status][in]=a,b&filter[status][in]=c', [filter('status', 'in', 'a,b', 'c')]],
    ['filter[status][in][]=a,b', [filter('status', 'in', 'a,b')]],
    ['filter[status][in][0]=a&filter[status][in][1]=b', [filter('status', 'in', 'a', 'b')]],
    ['filter[status][in]=a,b&filter[id][in]=1,2', [filter('status', 'in', 'a', 'b'), filter('id', 'in', '1', '2')]],
    ['filter[author.name][startsWith]=A', [filter('author.name', 'startsWith', 'A')]],
    ['fields=id&filter[views][ne]=1', [filter('views', 'ne', '1')]],
    ['filter[phone]=1', [filter('phone', 'eq', '1')]],
  ])('read %s', async (query, filters) => {
    expect((await asked(query)).filters).toEqual(filters);
  });

  it.each(['sort=-status,id', 'sort=-status&sort=id', 'sort[]=-status&sort[]=id', 'sort=-status%2C+id'])(
    'read %s',
    async (query) => {
      expect((await asked(query)).sort).toEqual([
        { path: 'status', descending: true },
        { path: 'id', descending: false },
      ]);
    },
  );

  it('may go up to each limit', async () => {
    const query = `limit=100&offset=2147483647&${times(31, 'filter[id]=1', '&')}&filter[id][in]=${times(1000, 1, ',')}`;
    const { limit, offset, filters } = await asked(query);
    expect([limit, offset, filters.length, filters[31].values.length]).toEqual([100, 2147483647, 32, 1000]);
  });

  it.each([
    ['filter=status', 'FIELDS_SYNTAX', 'Expected filter[field]='],
    ['filter[]=a', 'FIELDS_SYNTAX', 'Expected filter[field]='],
    ['filter[status=a', 'FIELDS_SYNTAX', 'Expected filter[field]='],
    ['filter[status][eq][x]=a', 'FIELDS_SYNTAX', 'Expected filter[field]='],
    ['filter[status][eq][]=a', 'FIELDS_SYNTAX', 'only the operator "in"'],
    ['filter[status][$ne]=a', 'FIELDS_SYNTAX', 'Unknown operator in filter[status][$ne]'],
    ['filter[status][constructor]=a', 'FIELDS_SYNTAX', 'Unknown operator'],
    ['filter[author][name]=a', 'FIELDS_SYNTAX', 'Write filter[author][name] as filter[author.name].'],
    ['filter[author][email]=a', 'FIELDS_UNKNOWN', 'Unknown field in filter: "author"'],
    ['filter[author][missing]=a', 'FIELDS_UNKNOWN', 'Unknown field in filter: "author"'],
    ['filter[status][null]=1', 'FIELDS_SYNTAX', 'must be true or false'],
    ['filter[status]=a%00', 'FIELDS_SYNTAX', 'null character'],
    ['sort=', 'FIELDS_SYNTAX', 'Expected sort='],
    ['sort=id,-', 'FIELDS_SYNTAX', 'Expected sort='],
    ['sort[id]=desc', 'FIELDS_SYNTAX', 'Expected sort='],
    ['sort=id,-id', 'FIELDS_SYNTAX', 'sort has "id" more than once'],
    ['sort=id&sort=id', 'FIELDS_SYNTAX', 'sort has "id" more than once'],
    ['limit=5&limit=5', 'FIELDS_SYNTAX', 'limit is given more than once'],
    ...['', '0', '-1', '1.5', '1e1', '0x1', 'ten'].map((text) => [`limit=${text}`, 'FIELDS_SYNTAX', '1 or more']),
    ['limit[]=5', 'FIELDS_SYNTAX', 'Expected limit='],
    ['offset=-1', 'FIELDS_SYNTAX', '0 or more'],
    ['filter[__proto__]=a', 'FIELDS_UNKNOWN', 'Unknown field in filter: "__proto__"'],
    ['sort=author.name', 'FIELDS_UNKNOWN', 'Unknown field in sort: "author.name"'],
    ['limit=101', 'FIELDS_LIMIT', 'limit may be 100 at most'],
    ['offset=2147483648', 'FIELDS_LIMIT', 'offset may be 2147483647 at most'],
    [times(33, 'filter[id]=1', '&'), 'FIELDS_LIMIT', 'more than 32 filters'],
    [`filter[id][in]=${times(1001, 1, ',')}`, 'FIELDS_LIMIT', 'more than 1000 values'],
  ])('refuse case %# before the handler runs', async (query, code, message) => {
    const before = calls;
    const { status, body } = await app.get(`/list?${query}`);
    expect([status, calls]).toEqual([400, before]);
    expect(body).toMatchObject({ statusCode: 400, code, message: expect.stringContaining(message) });
  });

  it.each(['filter[NAME]=1', 'filter[NAME][nope]=1', 'filter[NAME][null]=1', 'sort=NAME', 'sort=NAME,NAME'])(
    'answer %s alike for a name that is missing, unlisted or forbidden',
    async (query) => {
      for (const name of ['missing', 'unlisted', 'priority', 'note', 'author.email', 'audits.id']) {
        const { body, headers } = await app.get(`/list?${query.replaceAll('NAME', name)}`);
        expect(body).toEqual({
          statusCode: 400,
          error: 'Bad Request',
          code: 'FIELDS_UNKNOWN',
          message: `Unknown field in ${/^\w+/.exec(query)[0]}: "${name}".`,
          unknown: [name],
        });
        expect(headers['cache-control']).toBe('private');
      }
    },
  );

  it('may name what the viewer sees on some records at least', async () => {
    expect((await asked('filter[note]=a', { id: 7 })).filters).toEqual([filter('note', 'eq', 'a')]);
    expect((await asked('filter[priority]=1&filter[author.email]=a&filter[audits.id]=1', ADMIN)).filters).toHaveLength(
      3,
    );
  });

  it('offer no names under `page: true`', async () => {
    expect((await app.body('/bare?sort=id')).code).toBe('FIELDS_UNKNOWN');
  });

  it('leave `request.query`, on such routes only', async () => {
    const query = 'filter[id]=1&sort=id&limit=1&offset=2&filters=a&q=b';
    expect((await app.body(`/list?${query}&fields=id`)).query).toEqual({ filters: 'a', q: 'b' });
    const others = await app.body('/other?filter=x&sort=y&limit=0&offset=z');
    expect(others.query).toEqual({ filter: 'x', sort: 'y', limit: '0', offset: 'z' });
  });

  it('reach a handler that sends its own response', async () => {
    expect((await app.body('/own?limit=3')).limit).toBe(3);
  });

  it.each(['cached', 'keyed'])('are part of the key of the route "%s", whose hits bring no warning', async (path) => {
    const queries = [
      '',
      'limit=1',
      'offset=1',
      'sort=id',
      'sort=-id',
      'filter[id]=1',
      'filter[id]=2',
      'filter[id][ne]=1',
    ];
    const seen = [];
    for (const query of [...queries, ...queries]) seen.push((await app.body(`/${path}?${query}`)).call);
    expect(new Set(seen).size).toBe(queries.length);
    expect(seen.slice(queries.length)).toEqual(seen.slice(0, queries.length));
    expect(app.logged.warn).toEqual([]);
  });

  it('bring one warning for each handler that succeeds without reading them', async () => {
    const { get, logged } = await start();
    for (const path of ['list', 'fails', 'ignores', 'ignores', 'no-fields', 'no-fields']) await get(`/${path}`);
    expect(logged.warn).toEqual([
      expect.stringContaining('Tickets.ignores has the option `page`, but answered without calling findPage()'),
      expect.stringContaining('Tickets.noFields has the option `page`'),
    ]);
  });
});
