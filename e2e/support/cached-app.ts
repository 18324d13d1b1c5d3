import { CacheKey, CacheModule, CacheTTL } from '@nestjs/cache-manager';
import { Controller, Get, Post, Req, Res } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { definePolicy, FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import { FieldsetsCacheInterceptor } from 'nestjs-fieldsets/cache';
import { startApp } from './app';
import { nestHas } from './nest-version';
import { row, User, UserPolicy } from './users';

const Ruled = definePolicy({ name: 'ruled', fields: { id: { allow: () => true } } });

@Controller()
class Routes {
  @Get('user') @Serialize(UserPolicy) user() {
    return row();
  }
  @Get('found') found() {
    return { by: new User(), note: ':base64:text' };
  }
  @Get('me') @Serialize(UserPolicy) me(@Req() request) {
    return row(request.user.id);
  }
  @Get('ruled') @Serialize(Ruled) ruled() {
    return row();
  }
  @Get('keyed') @CacheKey('one') @CacheTTL(() => 600_000) @Serialize(UserPolicy) keyed() {
    return row();
  }
  @Get('cookie') cookie(@Res({ passthrough: true }) response) {
    return { set: Boolean(response.header('Set-Cookie', 'a=1')) };
  }
  @Post('user') @Serialize(UserPolicy) create() {
    return row();
  }
}

/** cache-manager 5 takes one store, which calls `delete` `del`. */
function cacheOptions(keyv) {
  if (nestHas('Keyv stores')) return { stores: [keyv] };
  const store = { get: keyv.get.bind(keyv), set: keyv.set.bind(keyv), del: keyv.delete.bind(keyv) };
  return { store: () => store };
}

export function startCachedApp(platform, store, options = {}) {
  return startApp({
    platform,
    imports: [FieldsetsModule.forRoot(options), CacheModule.register(cacheOptions(store))],
    controllers: [Routes],
    providers: [{ provide: APP_INTERCEPTOR, useClass: FieldsetsCacheInterceptor }],
  });
}

export const outcome = ({ headers, body }) => [headers['x-cache'], body];
