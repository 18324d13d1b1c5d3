import { CacheInterceptor, CacheKey, CacheModule } from '@nestjs/cache-manager';
import { applyDecorators, ClassSerializerInterceptor, Controller, Get, Post, UseInterceptors } from '@nestjs/common';
import { APP_INTERCEPTOR, Reflector } from '@nestjs/core';
import { definePolicy, FieldsetsModule, Serialize, SkipFieldsets } from 'nestjs-fieldsets';
import { startApp } from '../support/app';
import { publicUser, row, UserPolicy } from '../support/users';

const Open = definePolicy({ name: 'open', fields: { id: true, label: { from: 'name' } } });
const Nesting = definePolicy({ name: 'nesting', fields: { by: { policy: () => UserPolicy } } });
const cached = UseInterceptors(CacheInterceptor);

function boot(decorators, { options = {}, ...rest } = {}) {
  @Controller()
  class Users {
    @applyDecorators(...decorators) list() {
      return row();
    }
  }
  return startApp({
    imports: [FieldsetsModule.forRoot(options), CacheModule.register()],
    controllers: [Users],
    ...rest,
  });
}

describe('the audit refuses', () => {
  const CACHE = /CacheInterceptor would serve .*: Users\.list\. Use FieldsetsCacheInterceptor/;
  const LOSES_CLASSES =
    /ClassSerializerInterceptor would erase .*: Users\.list\. Import it from nestjs-fieldsets\/class-transformer/;
  const classSerializer = (app) => app.useGlobalInterceptors(new ClassSerializerInterceptor(app.get(Reflector)));

  it.each([
    ['a cache on an undeclared route', [Get(), cached], {}, CACHE],
    ['a cache on a route with rules', [Get(), cached, Serialize(UserPolicy)], {}, CACHE],
    ['a cache on a route with nested rules', [Get(), Serialize(Nesting), cached], {}, CACHE],
    ['a cache with a key that ignores the selection', [Post(), cached, Serialize(Open), CacheKey('k')], {}, CACHE],
    ['a global cache', [Get()], { providers: [{ provide: APP_INTERCEPTOR, useClass: CacheInterceptor }] }, CACHE],
    [
      'ClassSerializerInterceptor on a handler',
      [Get(), UseInterceptors(ClassSerializerInterceptor)],
      {},
      LOSES_CLASSES,
    ],
    ['ClassSerializerInterceptor from useGlobalInterceptors', [Get()], { configure: classSerializer }, LOSES_CLASSES],
    [
      'an undeclared handler under strict',
      [Get()],
      { options: { strict: true } },
      /These do not: Users\.list\. Give each @Serialize/,
    ],
    [
      'a thunk that gives no policy',
      [Get(), Serialize(definePolicy({ name: 'p', fields: { a: { policy: () => undefined } } }))],
      {},
      /p\.a was given undefined/,
    ],
  ])('%s', (_, decorators, setUp, message) => expect(boot(decorators, setUp)).rejects.toThrow(message));
});

it('the audit knows CacheInterceptor under a minified name', async () => {
  Object.defineProperty(CacheInterceptor, 'name', { value: 'c' });
  const refusal = await boot([Get(), cached]).catch((error) => error);
  Object.defineProperty(CacheInterceptor, 'name', { value: 'CacheInterceptor' });
  expect(refusal.message).toMatch(/CacheInterceptor would serve/);
});

describe('the audit is silent on', () => {
  it.each([
    ['an ordinary app', [Get()], {}],
    ['a cache on a skipped route', [Get(), cached, SkipFieldsets()], {}],
    ['a cache that never stores', [Post(), cached], {}],
    ['a route that is undeclared on purpose', [Get(), Serialize()], { options: { strict: true } }],
    ['a skipped route', [Get(), SkipFieldsets()], { options: { strict: true } }],
  ])('%s', async (_, decorators, setUp) =>
    expect((await boot(decorators, setUp)).logged).toEqual({ warn: [], error: [] }),
  );

  it('a cache on a route with no rules, whose hits are right', async () => {
    const { get } = await boot([Get(), Serialize(Open), cached]);
    await get('/?fields=label').expect('X-Cache', 'MISS').expect({ label: 'user 1' });
    await get('/?fields=label').expect('X-Cache', 'HIT').expect({ label: 'user 1' });
    await get('/?fields=id').expect({ id: 1 });
  });

  it('ClassSerializerInterceptor on a declared route, where it runs after the policy', async () => {
    const { body } = await boot([Get(), Serialize(UserPolicy), UseInterceptors(ClassSerializerInterceptor)]);
    expect(await body('/')).toEqual(publicUser());
  });
});

describe('the audit warns once', () => {
  it("of undeclared handlers under strict: 'warn'", async () => {
    expect((await boot([Get()], { options: { strict: 'warn' } })).logged.warn).toEqual([
      expect.stringContaining('Users.list'),
    ]);
  });

  it('of a global interceptor inside the place where `classTransformer` applies', async () => {
    const configure = (app) => app.useGlobalInterceptors({ intercept: (_, next) => next.handle() });
    expect((await boot([Get()], { options: { classTransformer: true }, configure })).logged.warn).toEqual([
      expect.stringMatching(/a global interceptor .*Users\.list.*nestjs-fieldsets\/class-transformer/),
    ]);
    expect((await boot([Get()], { configure })).logged.warn).toEqual([]);
  });

  it('of a subclass of CacheInterceptor', async () => {
    class PerUser extends CacheInterceptor {}
    expect((await boot([Get(), UseInterceptors(PerUser)])).logged.warn).toEqual([
      expect.stringMatching(/subclass of CacheInterceptor.*Users\.list/),
    ]);
  });
});

it('fails a request that turns out to depend on the viewer under a shared cache', async () => {
  const Greeting = definePolicy({ name: 'greeting', fields: { to: { get: (_, { viewer }) => viewer.id } } });
  const { get, logged } = await boot([Get(), Serialize(Greeting), cached]);
  await get('/', { id: 1 }).expect(500);
  expect(logged.error[0]).toMatch(/Users\.list depends on the viewer/);
});
