import { CACHE_MANAGER, CacheModule } from '@nestjs/cache-manager';
import { Controller, Get, UseInterceptors, VersioningType } from '@nestjs/common';
import { TsRestHandler, tsRestHandler } from '@ts-rest/nest';
import { Keyv } from 'keyv';
import { FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import { FieldsetsCacheInterceptor } from 'nestjs-fieldsets/cache';
import { ADMIN, PLATFORMS, startApp } from '../support/app';
import { outcome, startCachedApp } from '../support/cached-app';
import { controllerOf, serve } from '../support/routes';
import { fullUser, publicUser, row, User, UserPolicy } from '../support/users';

describe.each(PLATFORMS)('FieldsetsCacheInterceptor on %s', (platform) => {
  const stored = new Map();
  let app;
  beforeAll(async () => (app = await startCachedApp(platform, new Keyv({ store: stored }))));
  beforeEach(() => stored.clear());
  const ask = async (path, user = undefined) => outcome(await app.get(path, user));

  it('gives a guest their own view after an admin, on a miss and on a hit, and stores nothing unfiltered', async () => {
    const answers = [await ask('/user', ADMIN), await ask('/user'), await ask('/user'), await ask('/user', ADMIN)];
    expect(answers).toEqual([
      ['MISS', fullUser()],
      ['MISS', publicUser()],
      ['HIT', publicUser()],
      ['HIT', fullUser()],
    ]);
    await ask('/found');
    expect(stored.size).toBe(3);
    expect([...stored.values()].join()).not.toContain('secret');
  });

  it('tells viewers with one role apart', async () => {
    expect([await ask('/me', { id: 1 }), await ask('/me', { id: 2 })]).toEqual([
      ['MISS', fullUser(1)],
      ['MISS', fullUser(2)],
    ]);
  });

  it('shares an entry among spellings of one selection, and not among selections', async () => {
    await ask('/user?fields=id,name');
    expect(await ask('/user?fields[]=name&fields[]=(id)')).toEqual(['HIT', publicUser()]);
    expect(await ask('/user?fields=id')).toEqual(['MISS', { id: 1 }]);
    await ask('/user?fields[user]=id');
    expect(await ask('/user?fields[user]=name')).toEqual(['MISS', { name: 'user 1' }]);
  });

  it.each(['/user?fields=id,nope', '/found?fields=-by.id'])(
    'gives a hit on %s the headers and bytes of a miss',
    async (path) => {
      const [miss, hit] = [await app.get(path), await app.get(path)];
      expect({ ...hit.headers, date: 0 }).toEqual({ ...miss.headers, date: 0, 'x-cache': 'HIT' });
      expect([hit.text, hit.headers['cache-control']]).toEqual([miss.text, 'private']);
    },
  );

  it('takes @CacheKey in place of the URL alone, and @CacheTTL', async () => {
    await ask('/keyed?a=1', ADMIN);
    expect(JSON.parse([...stored.values()][0]).expires).toBeGreaterThan(Date.now());
    expect([await ask('/keyed?a=2', ADMIN), await ask('/keyed?a=2')]).toEqual([
      ['HIT', fullUser()],
      ['MISS', publicUser()],
    ]);
  });

  it('stores nothing for a user with no id, after a function rule, with a cookie, or of a write', async () => {
    await Promise.all([ask('/user', { role: 'admin' }), ask('/ruled'), ask('/cookie'), app.http.post('/user')]);
    expect(stored.size).toBe(0);
  });
});

class Tenant {
  #name;
  constructor(name) {
    this.#name = name;
  }
  get name() {
    return this.#name;
  }
}

it.each([
  ['a string', (name) => ({ tenant: name }), 'HIT'],
  ['a Set', (name) => ({ tenants: new Set([name]) }), 'HIT'],
  ['a Map in an object', (name) => ({ access: { to: new Map([[name, 1n]]) } }), 'HIT'],
  ['a millisecond', (name) => ({ since: new Date(name.charCodeAt(0)) }), 'HIT'],
  ['their roles in an organisation', (name) => ({ rolesIn: { [name]: 'hr' } }), 'HIT'],
  ['a function', (name) => ({ isIn: (tenant) => tenant === name }), undefined],
  ['an instance with private state', (name) => ({ tenant: new Tenant(name) }), undefined],
])('never shares an entry between viewers who differ only in %s', async (_, additions, again) => {
  const viewer = (context) => ({ id: 1, roles: [], ...additions(context.getArgByIndex(0).headers.tenant) });
  const { get } = await startCachedApp('express', new Keyv(), { viewer });
  const outcomes = [];
  for (const tenant of ['a', 'b', 'a']) outcomes.push((await get('/user').set({ tenant })).headers['x-cache']);
  expect(outcomes).toEqual([again && 'MISS', again && 'MISS', again]);
});

it('tells apart two versions of a route whose controllers share a name', async () => {
  const controllers = ['1', '2'].map((version) =>
    controllerOf({ one: [UseInterceptors(FieldsetsCacheInterceptor), () => ({ version })] }, [Controller({ version })]),
  );
  const configure = (app) => app.enableVersioning({ type: VersioningType.HEADER, header: 'version' });
  const { get } = await serve({}, { imports: [CacheModule.register()], controllers, configure });
  for (const version of ['1', '2', '1']) await get('/one').set({ version }).expect({ version });
});

it("evicts every viewer's entry, for every selection, when a @CacheKey is deleted", async () => {
  const { app, get } = await startCachedApp('express', new Keyv());
  const round = async () => [
    (await get('/keyed')).headers['x-cache'],
    (await get('/keyed?fields=email', ADMIN)).headers['x-cache'],
    (await get('/user')).headers['x-cache'],
  ];
  await round();
  expect(await round()).toEqual(['HIT', 'HIT', 'HIT']);
  await app.get(CACHE_MANAGER).del('one');
  expect(await round()).toEqual(['MISS', 'MISS', 'HIT']);
  expect(await round()).toEqual(['HIT', 'HIT', 'HIT']);
});

it('stores filtered output when bound on a handler', async () => {
  @Controller()
  class Routes {
    @Get('declared') @UseInterceptors(FieldsetsCacheInterceptor) @Serialize(UserPolicy) declared() {
      return row();
    }
    @Get('found') @UseInterceptors(FieldsetsCacheInterceptor) found() {
      return new User();
    }
  }
  const stored = new Map();
  const cache = CacheModule.register({ stores: [new Keyv({ store: stored })] });
  const { get } = await startApp({ imports: [FieldsetsModule.forRoot(), cache], controllers: [Routes] });
  for (const path of ['/declared', '/found']) {
    for (const expected of ['MISS', 'HIT'])
      await get(`${path}?fields=id`).expect('X-Cache', expected).expect({ id: 1 });
  }
  expect([...stored.values()].join()).not.toMatch(/secret|user 1/);
});

it.each(PLATFORMS)('stores no reply that was given a status of its own, on %s', async (platform) => {
  const route = { method: 'GET', path: '/reply/:status', responses: {} };
  @Controller()
  @UseInterceptors(FieldsetsCacheInterceptor)
  class Replies {
    @TsRestHandler(route) reply() {
      return tsRestHandler(route, async ({ params }) => ({ status: Number(params.status), body: {} }));
    }
  }
  const imports = [FieldsetsModule.forRoot(), CacheModule.register()];
  const { get } = await startApp({ platform, imports, controllers: [Replies] });
  for (const [status, cache] of [
    [404, 'MISS'],
    [404, 'MISS'],
    [200, 'MISS'],
    [200, 'HIT'],
  ]) {
    await get(`/reply/${status}`).expect(status).expect('X-Cache', cache);
  }
});
