// An app that relies on class-transformer's decorators, to be bundled. Its argument says how the library is bound.
import 'reflect-metadata';
import { deepStrictEqual } from 'node:assert';
import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory, Reflector } from '@nestjs/core';
import { Exclude, Expose, Transform, Type } from 'class-transformer';
import { FieldsetsModule } from 'nestjs-fieldsets';
import { ClassSerializerInterceptor } from 'nestjs-fieldsets/class-transformer';

class Card {
  @Transform(({ value }) => value.slice(-2)) number = '1234';
  @Exclude() pin = 'secret';
}

class User {
  id = 1;
  @Expose({ name: 'mail' }) email = 'a@example.com';
  @Exclude() password = 'secret';
  @Type(() => Card) card = { ...new Card() };
}

@Controller()
class Users {
  @Get() me() {
    return new User();
  }
}

const binding = process.argv[2];

@Module({
  imports: binding === 'drop-in' ? [] : [FieldsetsModule.forRoot({ classTransformer: binding === 'option' })],
  controllers: [Users],
})
class App {}

async function main() {
  const app = await NestFactory.create(App, { logger: ['error', 'warn'], forceCloseConnections: true });
  if (binding === 'drop-in') app.useGlobalInterceptors(new ClassSerializerInterceptor(app.get(Reflector)));
  await app.listen(0, '127.0.0.1');
  const get = async (path: string) => (await fetch((await app.getUrl()) + path)).json();

  deepStrictEqual(await get('/'), { id: 1, mail: 'a@example.com', card: { number: '34' } });
  deepStrictEqual(await get('/?fields=mail,password'), { mail: 'a@example.com' });
  await app.close();
}

void main();
