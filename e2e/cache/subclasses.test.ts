import { CACHE_MANAGER, CacheModule } from '@nestjs/cache-manager';
import { Injectable, UseInterceptors } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { FieldsetsInterceptor } from 'nestjs-fieldsets';
import { FieldsetsCacheInterceptor } from 'nestjs-fieldsets/cache';
import { ADMIN } from '../support/app';
import { serve } from '../support/routes';
import { fullUser, publicUser, User } from '../support/users';

const headersOf = (context) => context.switchToHttp().getRequest().headers;

@Injectable()
class ByTenant extends FieldsetsCacheInterceptor {
  trackBy(context) {
    return headersOf(context)['x-tenant'];
  }

  isRequestCacheable(context) {
    return !headersOf(context)['x-fresh'] && super.isRequestCacheable(context);
  }
}

async function start() {
  let calls = 0;
  const { app, get } = await serve(
    { count: [() => ({ calls: ++calls })], user: [() => new User()] },
    { imports: [CacheModule.register()], providers: [{ provide: APP_INTERCEPTOR, useClass: ByTenant }] },
  );
  const count = async (headers) => (await get('/count').set(headers)).body.calls;
  return { app, get, count };
}

const [A, B] = [{ 'x-tenant': 'a' }, { 'x-tenant': 'b' }];

it("keeps entries apart by a subclass's trackBy, and evicts them by its key", async () => {
  const { app, count } = await start();
  expect([await count(A), await count(B), await count(A)]).toEqual([1, 2, 1]);
  await app.get(CACHE_MANAGER).del('a');
  expect([await count(A), await count(B)]).toEqual([3, 2]);
});

it('caches nothing that has no key, or that isRequestCacheable turns down', async () => {
  const { count } = await start();
  const fresh = { ...A, 'x-fresh': 'yes' };
  expect([await count({}), await count({}), await count(fresh), await count(fresh)]).toEqual([1, 2, 3, 4]);
});

it('still keeps viewers apart', async () => {
  const { get } = await start();
  await get('/user', ADMIN).set(A).expect(fullUser());
  await get('/user').set(A).expect(publicUser());
});

it('refuses a `viewer` option that arrives after the key was made', async () => {
  const ours = new FieldsetsInterceptor(undefined, { viewer: () => ({ roles: ['admin'] }) });
  const caller = { intercept: (context, next) => ours.intercept(context, next) };
  const routes = { user: [UseInterceptors(FieldsetsInterceptor, ByTenant, caller), () => new User()] };
  const { get, logged } = await serve(routes, { options: null, imports: [CacheModule.register()] });
  await get('/user').set(A).expect(500);
  expect(logged.error).toEqual([expect.stringMatching(/Routes\.user.*too late/)]);
});
