// The main job, as an app that has installed the package and no optional peer would write it.
import 'reflect-metadata';
import { deepStrictEqual, throws } from 'node:assert';
import { createRequire } from 'node:module';
import { type CanActivate, Controller, type ExecutionContext, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { definePolicy, Fields, Fieldset, FieldsetsModule, owner, Resource, Serialize, Visible } from 'nestjs-fieldsets';
import { select } from 'nestjs-fieldsets/client';
import { toPrisma } from 'nestjs-fieldsets/orm';
import { accessMatrix } from 'nestjs-fieldsets/testing';

@Resource('article')
class Article {
  @Visible() title = 'One';
  draft = 'secret';
}

class User {
  id = 1;
  email = 'a@example.com';
  password = 'secret';
  articles = [new Article()];
}

const UserPolicy = definePolicy<User>({
  name: 'user',
  for: User,
  fields: { id: true, email: { allow: ['admin', owner('id')] }, articles: { policy: Article } },
});

@Controller()
class Users {
  @Get('users')
  @Serialize(UserPolicy, { at: 'users' })
  list(@Fields() fields: Fieldset) {
    return { users: [{ ...new User() }], loads: Object.keys(toPrisma(fields).select) };
  }

  @Get('found')
  found() {
    return { by: new User() };
  }
}

const roleFromHeader: CanActivate = {
  canActivate(context: ExecutionContext) {
    const request = context.switchToHttp().getRequest();
    if (request.headers.role) request.user = { role: request.headers.role };
    return true;
  },
};

@Module({ imports: [FieldsetsModule.forRoot()], controllers: [Users] })
class App {}

async function main() {
  const app = await NestFactory.create(App, { logger: ['error', 'warn'], forceCloseConnections: true });
  await app.useGlobalGuards(roleFromHeader).listen(0, '127.0.0.1');
  const get = async (path: string, role = '') =>
    (await fetch((await app.getUrl()) + path, { headers: { role } })).json();

  const fields = select<User>()({ email: true, password: true, articles: { title: true } });
  const articles = [{ title: 'One' }];
  deepStrictEqual(await get(`/users?fields=${fields}`), { users: [{ articles }], loads: ['articles'] });
  deepStrictEqual(await get(`/users?fields=${fields}`, 'admin'), {
    users: [{ email: 'a@example.com', articles }],
    loads: ['email', 'articles'],
  });
  deepStrictEqual(await get('/found'), { by: { id: 1, articles } });
  deepStrictEqual(((await get('/users?fields=a{')) as { code: string }).code, 'FIELDS_SYNTAX');
  deepStrictEqual(accessMatrix([UserPolicy], { roles: [] }).rows.length, 4);
  await app.close();

  throws(() => createRequire(process.argv[1])('class-transformer'));
}

void main();
