import { CacheModule } from '@nestjs/cache-manager';
import { Controller, Get, UseInterceptors } from '@nestjs/common';
import { Keyv } from 'keyv';
import { FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import { FieldsetsCacheInterceptor } from 'nestjs-fieldsets/cache';
import { ADMIN, PLATFORMS, startApp } from './support/app';
import { outcome, startCachedApp } from './support/cached-app';
import { fullUser, publicUser, row, User, UserPolicy } from './support/users';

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

it('tells apart viewers who differ only in what the app added to them', async () => {
  const viewer = (context) => ({ id: 1, roles: [], tenant: context.getArgByIndex(0).headers.tenant });
  const { get } = await startCachedApp('express', new Keyv(), { viewer });
  for (const [tenant, expected] of [
    ['a', 'MISS'],
    ['b', 'MISS'],
    ['a', 'HIT'],
  ])
    await get('/user').set({ tenant }).expect('X-Cache', expected);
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
