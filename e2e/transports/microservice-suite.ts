import { Readable } from 'node:stream';
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ClientProxyFactory, EventPattern, MessagePattern, RpcException } from '@nestjs/microservices';
import { Fields, FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import { lastValueFrom, of, toArray } from 'rxjs';
import { eventually, startApp } from '../support/app';
import { fullUser, publicUser, row, Slow, User, UserPolicy } from '../support/users';

/** The same facts for any transport. `connection` gives the options of a server and its client. */
export function describeMicroservice(connection) {
  describe.each(['alone', 'hybrid', 'hybrid with inheritAppConfig'])('%s', (kind) => {
    let events = 0;
    @Controller()
    class Handlers {
      @MessagePattern('declared') @Serialize(UserPolicy) declared() {
        return row();
      }
      @MessagePattern('found') found() {
        return { by: new User() };
      }
      @MessagePattern('many') @Serialize(Slow) many() {
        return of(row(1), row(2), row(3));
      }
      @MessagePattern('asked') @Serialize(UserPolicy) asked(@Fields() fields) {
        return String(fields);
      }
      @MessagePattern('fails') fails() {
        throw new RpcException({ existing: new User() });
      }
      @MessagePattern('page') page() {
        return { users: [new User()], [Symbol.asyncIterator]: () => Readable.from([])[Symbol.asyncIterator]() };
      }
      @EventPattern('happened') happened() {
        events++;
      }
      @EventPattern('joined') @Serialize(UserPolicy) joined() {
        return row();
      }
      @EventPattern('forwarded') forwarded() {
        const response = { by: new User() };
        return Object.assign(response, { response });
      }
    }
    // A service that trusts its callers says so in the `viewer` option.
    const viewer = (context) => ({ roles: context.switchToRpc().getData().key === 'trusted' ? ['admin'] : [] });
    const metadata = {
      imports: [FieldsetsModule.forRoot(kind === 'alone' ? {} : { viewer })],
      controllers: [Handlers],
    };
    let client, server;
    let warnings = [];
    const replies = (pattern, payload = {}) => lastValueFrom(client.send(pattern, payload).pipe(toArray()));

    beforeAll(async () => {
      const options = await connection();
      if (kind === 'alone') {
        @Module(metadata)
        class Service {}
        const logger = { log() {}, error() {}, warn: (message) => warnings.push(message) };
        server = await NestFactory.createMicroservice(Service, { ...options, logger });
        await server.listen();
      } else {
        const configure = (app) => {
          server = app.connectMicroservice(options, { inheritAppConfig: kind !== 'hybrid' });
          return app.startAllMicroservices();
        };
        warnings = (await startApp({ ...metadata, configure })).logged.warn;
      }
      expect(warnings).toEqual([]);
      client = ClientProxyFactory.create(options);
    });
    afterAll(async () => {
      await client.close();
      await server.close();
    });

    it('filters replies, declared or not, and never takes the viewer from the payload by itself', async () => {
      expect(await replies('declared', { user: { role: 'admin' }, roles: ['admin'] })).toEqual([publicUser()]);
      expect(await replies('found', { fields: 'nope' })).toEqual([{ by: publicUser() }]);
      expect(await replies('found', { key: 'trusted' })).toEqual([
        { by: kind === 'alone' ? publicUser() : fullUser() },
      ]);
    });

    it("selects by the payload's fields", async () => {
      expect(await replies('declared', { fields: 'id,password' })).toEqual([{ id: 1 }]);
      expect(await replies('asked', { fields: ['name', 'email'] })).toEqual(['name']);
      await expect(replies('declared', { fields: 'a{' })).rejects.toMatchObject({ code: 'FIELDS_SYNTAX', position: 2 });
    });

    it('delivers every value of a reply in order', async () =>
      expect(await replies('many')).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]));

    it('filters an exception', () => expect(replies('fails')).rejects.toEqual({ existing: publicUser() }));

    it('sends a page that can also be iterated as data', async () =>
      expect(await replies('page')).toEqual([{ users: [publicUser()] }]));

    it('filters the result of an event handler that is asked for one', async () =>
      expect(await replies('joined', { fields: 'a{' })).toEqual([publicUser()]));

    it("drops an event handler's result that can't be serialized, and warns once", async () => {
      for (let count = 0; count < 2; count++) expect((await replies('forwarded')).filter(Boolean)).toEqual([]);
      expect(warnings.filter((text) => text.includes('Handlers.forwarded'))).toEqual([
        expect.stringContaining('leads back to itself'),
      ]);
    });

    it('lets events through', async () => {
      await lastValueFrom(client.emit('happened', { fields: 'a{' }));
      await eventually(() => events === 1);
    });
  });
}
