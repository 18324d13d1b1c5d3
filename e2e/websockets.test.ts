import { once } from 'node:events';
import { IoAdapter } from '@nestjs/platform-socket.io';
import { WsAdapter } from '@nestjs/platform-ws';
import { SubscribeMessage, WebSocketGateway, WsException } from '@nestjs/websockets';
import { FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import { of } from 'rxjs';
import { io } from 'socket.io-client';
import WebSocket from 'ws';
import { ADMIN, as, eventually, startApp } from './support/app';
import { fullUser, publicUser, row, Slow, User, UserPolicy } from './support/users';

const reply = (data) => ({ event: 'reply', data });

@WebSocketGateway()
class Gateway {
  handleConnection(client, request) {
    const { authorization } = (request ?? client.handshake).headers;
    if (authorization) (client.data ?? client).user = JSON.parse(authorization);
  }

  @SubscribeMessage('declared') @Serialize(UserPolicy) declared() {
    return reply(row());
  }
  @SubscribeMessage('found') found() {
    return reply([new User()]);
  }
  @SubscribeMessage('many') @Serialize(Slow) many() {
    return of(reply(row(1)), reply(row(2)));
  }
  @SubscribeMessage('bare') @Serialize(UserPolicy) bare() {
    return { ...row(), event: 'secret column', data: 'secret' };
  }
  @SubscribeMessage('numbered') @Serialize(UserPolicy) numbered() {
    return { ...reply(row()), id: 7, by: new User(9) };
  }
  @SubscribeMessage('logged') @Serialize(UserPolicy) logged() {
    return { ...row(), event: 'secret column', data: { id: 2 } };
  }
  @SubscribeMessage('audited') @Serialize(UserPolicy) audited() {
    return { id: 1, event: 'reply', data: { id: 2, note: 'secret' }, address: 'secret' };
  }
  @SubscribeMessage('fails') fails() {
    throw new WsException({ existing: new User() });
  }
}

const CLIENTS = {
  async 'socket.io'(url, user, received) {
    const socket = io(url, { transports: ['websocket'], extraHeaders: as(user), auth: { user: ADMIN } });
    socket.onAny((event, data) => received.push({ event, data }));
    return {
      send: (event, data) => socket.emit(event, data, (ack) => received.push(ack)),
      close: () => socket.close(),
    };
  },
  async ws(url, user, received) {
    const socket = new WebSocket(url, { headers: as(user) }).on('message', (text) => received.push(JSON.parse(text)));
    await once(socket, 'open');
    return { send: (event, data) => socket.send(JSON.stringify({ event, data })), close: () => socket.close() };
  },
};

describe.each([
  ['socket.io', IoAdapter],
  ['ws', WsAdapter],
])('a gateway on %s', (library, Adapter) => {
  let url;
  beforeAll(async () => {
    const configure = (app) => app.useWebSocketAdapter(new Adapter(app));
    ({ url } = await startApp({ imports: [FieldsetsModule.forRoot()], providers: [Gateway], configure }));
  });

  async function ask(event, payload, { user = undefined, count = 1 } = {}) {
    const received = [];
    const client = await CLIENTS[library](url, user, received);
    try {
      client.send(event, payload);
      await eventually(() => received.length >= count);
      return received;
    } finally {
      client.close();
    }
  }

  it("filters for the handshake's user, never for one that the client claims", async () => {
    expect(await ask('declared', {}, { user: ADMIN })).toEqual([reply(fullUser())]);
    expect(await ask('declared', { user: ADMIN })).toEqual([reply(publicUser())]);
    expect(await ask('found', 'text')).toEqual([reply([publicUser()])]);
  });

  it("selects by the payload's fields, on declared handlers only", async () => {
    expect(await ask('declared', { fields: 'id,password' })).toEqual([reply({ id: 1 })]);
    expect(await ask('declared', { fields: { user: 'name' } })).toEqual([reply({ name: 'user 1' })]);
    expect(await ask('found', { fields: 'a{' })).toEqual([reply([publicUser()])]);
  });

  it.each(['a{', 7])('refuses the selection %p', async (fields) => {
    expect(await ask('declared', { fields })).toMatchObject([{ event: 'exception', data: { code: 'FIELDS_SYNTAX' } }]);
  });

  it('keeps replies in order', async () =>
    expect(await ask('many', {}, { count: 2 })).toEqual([reply({ id: 1 }), reply({ id: 2 })]));

  it.each(['bare', 'logged'])('does not take a record with an `event` column for a WsResponse (%s)', async (name) =>
    expect(await ask(name, {})).toEqual([publicUser()]),
  );

  it('knows a WsResponse that has other keys, and filters those too', async () => {
    const extras = library === 'ws' ? { id: 7, by: publicUser(9) } : {};
    expect(await ask('numbered', { fields: 'name' })).toEqual([{ ...reply({ name: 'user 1' }), ...extras }]);
  });

  it("sends no other key but `id` where `data` holds none of the policy's fields, as they may be columns", async () =>
    expect(await ask('audited', {})).toEqual([{ ...reply({ id: 2 }), ...(library === 'ws' && { id: 1 }) }]));

  it('filters an exception', async () =>
    expect(await ask('fails', {})).toEqual([{ event: 'exception', data: { existing: publicUser() } }]));
});
