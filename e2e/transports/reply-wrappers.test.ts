import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { KafkaContext, MessagePattern, MqttRecord, NatsRecord, RmqRecord, Server } from '@nestjs/microservices';
import { FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import { lastValueFrom } from 'rxjs';
import { nestHas } from '../support/nest-version';
import { serve } from '../support/routes';
import { publicUser, row, User, UserPolicy } from '../support/users';

/** A transport that is called directly, and so shows what a broker's serializer is given. */
class Direct extends Server {
  listen(done) {
    done();
  }
  close() {}
}

async function replyOf(reply, context = {}) {
  @Controller()
  class Handlers {
    @MessagePattern('ask') @Serialize(UserPolicy) ask() {
      return reply;
    }
  }
  @Module({ imports: [FieldsetsModule.forRoot()], controllers: [Handlers] })
  class App {}
  const strategy = new Direct();
  const app = await NestFactory.createMicroservice(App, { strategy, logger: false });
  await app.listen();
  try {
    return await lastValueFrom(strategy.transformToObservable(await strategy.getHandlers().get('ask')({}, context)));
  } finally {
    await app.close();
  }
}

it.each([RmqRecord, NatsRecord, MqttRecord])('%p keeps its options, and its data is filtered', async (Record) => {
  const options = { priority: 3, headers: new Map([['a', 'b']]) };
  expect(await replyOf(new Record(row(), options))).toStrictEqual(new Record(publicUser(), options));
});

it("filters an instance in a record's options", async () => {
  const { options } = await replyOf(new RmqRecord(row(), { headers: { by: new User() } }));
  expect(options).toEqual({ headers: { by: publicUser() } });
});

it('applies the policy to the value of a Kafka message, and only on Kafka', async () => {
  const kafka = new KafkaContext([]);
  const message = { key: 'k', value: row(), headers: { a: 'b' } };
  expect(await replyOf(message, kafka)).toEqual({ ...message, value: publicUser() });
  expect(await replyOf(message)).toEqual({});
  expect(await replyOf({ key: 'token', value: 'secret' }, kafka)).toEqual({});
});

it('sends an object that is async iterable as Nest does', async () => {
  class Page {
    items = [new User()];
    async *[Symbol.asyncIterator]() {
      yield* this.items;
    }
  }
  const { http } = await serve({ page: [() => new Page()] });
  const { text } = await http.get('/page').buffer();
  expect(JSON.parse(text)).toEqual(nestHas('streamed responses') ? publicUser() : { items: [publicUser()] });
});
