import { CacheModule } from '@nestjs/cache-manager';
import { Controller, Sse, UseInterceptors } from '@nestjs/common';
import { ClientProxyFactory, MessagePattern, Transport } from '@nestjs/microservices';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { definePolicy, roleIn, Serialize } from 'nestjs-fieldsets';
import { FieldsetsCacheInterceptor } from 'nestjs-fieldsets/cache';
import { firstValueFrom, of } from 'rxjs';
import { io } from 'socket.io-client';
import { as, PLATFORMS } from '../support/app';
import { itWith } from '../support/nest-version';
import { freePort } from '../support/ports';
import { mapping, serve } from '../support/routes';

class Memo {
  phone = '555';
  constructor(public orgId) {}
}
const MemoPolicy = definePolicy({
  name: 'memo',
  for: Memo,
  allow: roleIn('orgId'),
  fields: { orgId: true, phone: { allow: roleIn('orgId', 'hr'), otherwise: '***' } },
});

const MEMBER = { id: 1, rolesIn: { a: ['staff'], b: ['hr'] } };
const memos = () => ['a', 'hidden', 'b'].map((orgId) => new Memo(orgId));
const SEEN = [
  { orgId: 'a', phone: '***' },
  { orgId: 'b', phone: '555' },
];
const hidden = () => new Memo('hidden');
const declared = () => Serialize(MemoPolicy);

describe.each(PLATFORMS)('masks and hidden records on %s', (platform) => {
  let app;
  beforeAll(async () => {
    async function* lines() {
      yield* memos();
    }
    const routes = {
      list: [declared(), memos],
      declared: [declared(), () => ({ ...hidden() })],
      found: [hidden],
      wrapped: [UseInterceptors(mapping((data) => ({ data }))), declared(), hidden],
      missing: [declared(), () => null],
      events: [Sse('events'), declared(), () => of(...memos().map((data) => ({ data })))],
      lines: [declared(), lines],
      cached: [UseInterceptors(FieldsetsCacheInterceptor), declared(), () => new Memo('a')],
    };
    app = await serve(routes, { platform, imports: [CacheModule.register()] });
  });
  const text = async (path) => (await fetch(app.url + path, { headers: as(MEMBER) })).text();

  it('hold in a list', () => app.get('/list', MEMBER).expect(SEEN));

  it.each(['/declared', '/found', '/wrapped'])('make a hidden root a private 404: %s', (path) =>
    app.get(path, MEMBER).expect(404, { statusCode: 404, message: 'Not Found' }).expect('Cache-Control', 'private'),
  );

  it("leave a handler's own null as it is", () => app.get('/missing', MEMBER).expect(200));

  it('hold in events, which leave a hidden record out', async () => {
    expect((await text('/events')).match(/(?<=^data: ).*/gm).map((data) => JSON.parse(data))).toEqual(SEEN);
  });

  itWith('streamed responses')('hold in lines, which leave a hidden record out', async () => {
    expect(await text('/lines')).toBe(SEEN.map((memo) => `${JSON.stringify(memo)}\n`).join(''));
  });

  it("hold in the cache when a viewer's memberships change", async () => {
    const ask = (rolesIn) => app.get('/cached', { id: 1, rolesIn });
    for (const outcome of ['MISS', 'HIT']) {
      await ask({ a: ['hr'] })
        .expect('X-Cache', outcome)
        .expect({ orgId: 'a', phone: '555' });
      await ask({ a: ['staff'], b: ['hr'] })
        .expect('X-Cache', outcome)
        .expect(SEEN[0]);
      await ask({ b: ['hr'] }).expect(404);
    }
  });
});

it('masks and hidden records hold in messages, where a hidden root is null', async () => {
  @WebSocketGateway()
  class Gateway {
    @SubscribeMessage('list') @declared() list() {
      return memos();
    }
    @SubscribeMessage('one') @declared() one() {
      return { event: 'memo', data: hidden() };
    }
  }
  @Controller()
  class Handlers {
    @MessagePattern('list') @declared() list() {
      return memos();
    }
    @MessagePattern('one') @declared() one() {
      return hidden();
    }
  }
  const tcp = { transport: Transport.TCP, options: { host: '127.0.0.1', port: await freePort() } };
  const configure = (app) => (app.connectMicroservice(tcp), app.startAllMicroservices());
  const options = { viewer: () => ({ ...MEMBER, roles: [] }) };
  const { url } = await serve({}, { options, providers: [Gateway], controllers: [Handlers], configure });

  const socket = io(url, { transports: ['websocket'] });
  const client = ClientProxyFactory.create(tcp);
  try {
    expect(await socket.emitWithAck('list', {})).toEqual(SEEN);
    expect(await new Promise((resolve) => socket.once('memo', resolve).emit('one', {}))).toBeNull();
    expect(await firstValueFrom(client.send('list', {}))).toEqual(SEEN);
    expect(await firstValueFrom(client.send('one', {}))).toBeNull();
  } finally {
    socket.close();
    await client.close();
  }
});
