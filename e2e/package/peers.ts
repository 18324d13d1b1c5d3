// The optional peers, on Fastify, at the versions that go with this Nest.
import 'reflect-metadata';
import { deepStrictEqual, ok } from 'node:assert';
import { once } from 'node:events';
import { ApolloDriver } from '@nestjs/apollo';
import { CacheModule } from '@nestjs/cache-manager';
import { Controller, Get, Module, UseInterceptors } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Field, GraphQLModule, ObjectType, Query, Resolver } from '@nestjs/graphql';
import { OmitType, PickType } from '@nestjs/mapped-types';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { WsAdapter } from '@nestjs/platform-ws';
import { ApiOkResponse, ApiProperty, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import * as transformerPackage from 'class-transformer';
import { Exclude, Expose, Transform } from 'class-transformer';
import { FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import { FieldsetsCacheInterceptor } from 'nestjs-fieldsets/cache';
import { ClassSerializerInterceptor } from 'nestjs-fieldsets/class-transformer';
import { FieldsetsGraphQLModule } from 'nestjs-fieldsets/graphql';
import { withFieldsets } from 'nestjs-fieldsets/swagger';
import { WebSocket } from 'ws';

@ObjectType()
class User {
  @ApiProperty() @Field() id: number = 1;
  @ApiProperty() @Expose({ name: 'mail' }) email: string = 'a@example.com';
  @ApiProperty() @Field({ nullable: true }) @Exclude() password: string = 'secret';
}
class Picked extends PickType(User, ['email', 'password']) {}
class Omitted extends OmitType(User, ['email']) {}

@Controller()
class Users {
  @Get()
  @ApiOkResponse({ type: [User] })
  @UseInterceptors(FieldsetsCacheInterceptor)
  list() {
    return [new User(), new Picked(), new Omitted()];
  }
}

@WebSocketGateway()
class Gateway {
  @SubscribeMessage('found') found() {
    return new User();
  }

  @SubscribeMessage('declared') @Serialize(User) declared() {
    return new User();
  }
}

@ObjectType()
class Price {
  @Field() @Transform(({ value }) => value / 100) amount: number = 500;
}

@Resolver()
class Queries {
  @Query(() => Price) @UseInterceptors(ClassSerializerInterceptor) price() {
    return new Price();
  }

  @Query(() => User) me() {
    return { ...new User() };
  }
}

@Module({
  imports: [
    FieldsetsModule.forRoot({ classTransformer: { transformerPackage } }),
    FieldsetsGraphQLModule,
    GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true }),
    CacheModule.register(),
  ],
  controllers: [Users],
  providers: [Gateway, Queries],
})
class App {}

async function main() {
  const app = await NestFactory.create(App, new FastifyAdapter({ forceCloseConnections: true }), { logger: ['error'] });
  await app.useWebSocketAdapter(new WsAdapter(app)).listen(0, '127.0.0.1');
  const url = await app.getUrl();

  for (const outcome of ['MISS', 'HIT']) {
    const response = await fetch(`${url}/?fields=mail,password`);
    deepStrictEqual(
      [response.headers.get('x-cache'), await response.json()],
      [outcome, [{ mail: 'a@example.com' }, { mail: 'a@example.com' }, {}]],
    );
  }

  const socket = new WebSocket(url);
  await once(socket, 'open');
  const ask = async (event: string, data: object) => (
    socket.send(JSON.stringify({ event, data })),
    JSON.parse((await once(socket, 'message'))[0])
  );
  deepStrictEqual(await ask('found', {}), { id: 1, mail: 'a@example.com' });
  deepStrictEqual(await ask('declared', { fields: 'id' }), { id: 1 });
  socket.close();

  const query = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: '{"query":"{ me { id password } price { amount } }"}',
  };
  deepStrictEqual(await (await fetch(`${url}/graphql`, query)).json(), {
    data: { me: { id: 1, password: null }, price: { amount: 5 } },
  });

  const document = JSON.stringify(withFieldsets(SwaggerModule.createDocument(app, new DocumentBuilder().build()), app));
  ok(document.includes('"mail"') && !document.includes('password'));
  await app.close();
}

void main();
