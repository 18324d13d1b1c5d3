// Apps that the audit must refuse, to be bundled and minified: no class keeps its name.
import 'reflect-metadata';
import { notStrictEqual, rejects } from 'node:assert';
import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { ClassSerializerInterceptor, Controller, Get, Module, UseInterceptors } from '@nestjs/common';
import { NestFactory, Reflector } from '@nestjs/core';
import { definePolicy, FieldsetsModule } from 'nestjs-fieldsets';

class User {
  email = 'secret';
}
definePolicy<User>({ name: 'user', for: User, fields: { email: { allow: 'admin' } } });

async function bootWith(interceptor: Parameters<typeof UseInterceptors>[0]) {
  @Controller()
  class Users {
    @Get() @UseInterceptors(interceptor) me() {
      return new User();
    }
  }
  @Module({ imports: [FieldsetsModule.forRoot(), CacheModule.register()], controllers: [Users] })
  class App {}
  await (await NestFactory.create(App, { logger: false, abortOnError: false })).init();
}

async function main() {
  notStrictEqual(CacheInterceptor.name, 'CacheInterceptor');
  await rejects(bootWith(CacheInterceptor), /FieldsetsCacheInterceptor/);
  await rejects(bootWith(new ClassSerializerInterceptor(new Reflector())), /would erase classes/);
}

void main();
