import { once } from 'node:events';
import { SerializeOptions, UseInterceptors } from '@nestjs/common';
import { IoAdapter } from '@nestjs/platform-socket.io';
import { WsAdapter } from '@nestjs/platform-ws';
import { SubscribeMessage, WebSocketGateway, WsException } from '@nestjs/websockets';
import { Type } from 'class-transformer';
import { definePolicy, FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import { ClassSerializerInterceptor } from 'nestjs-fieldsets/class-transformer';
import { of } from 'rxjs';
import { io } from 'socket.io-client';
import WebSocket from 'ws';
import { Account } from '../support/account';
import { ADMIN, as, eventually, startApp } from '../support/app';
import { itWith } from '../support/nest-version';
import { mapping } from '../support/routes';
import { fullUser, publicUser, row, Slow, User, UserPolicy } from '../support/users';

const reply = (data) => ({ event: 'reply', data });

const Notice = definePolicy({ name: 'notice', fields: { id: true, event: true, data: { json: true } } });
const AuditEntry = definePolicy({ name: 'entry', fields: { data: { allow: 'admin' }, event: true } });

class AccountReply {
  event = 'reply';
  @Type(() => Account) data = { id: 1, password: 'secret' };
}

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
  @SubscribeMessage('missing') @Serialize(UserPolicy) missing() {
    return { ...reply(null), id: 7 };
  }
  @SubscribeMessage('notice') @Serialize(Notice) notice() {
    return reply({ id: 1, event: 'paid', data: {}, address: 'secret' });
  }
  @SubscribeMessage('numbered notice') @Serialize(Notice) numberedNotice() {
    return { ...this.notice(), id: 7 };
  }
  @SubscribeMessage('entry') @Serialize(AuditEntry) entry() {
    return reply('secret');
  }
  @SubscribeMessage('class') @UseInterceptors(ClassSerializerInterceptor) typedByClass() {
    return new AccountReply();
  }
  @SubscribeMessage('type')
  @UseInterceptors(ClassSerializerInterceptor)
  @SerializeOptions({ type: Account, excludePrefixes: ['_'] })
  typedByOption() {
    return { ...reply({ id: 2, password: 'secret' }), id: 7, password: 'secret', _trace: 'secret' };
  }
  @SubscribeMessage('copied') @UseInterceptors(mapping((user) => ({ ...reply({}), by: { ...user } }))) copied() {
    return new User();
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
  const itWithExceptions = library === 'ws' ? itWith('exceptions over ws') : it;
  let url, logged;
  beforeAll(async () => {
    const configure = (app) => app.useWebSocketAdapter(new Adapter(app));
    ({ url, logged } = await startApp({ imports: [FieldsetsModule.forRoot()], providers: [Gateway], configure }));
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

  itWithExceptions.each(['a{', 7])('refuses the selection %p', async (fields) => {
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

  const numbered = (data, id) => ({ ...reply(data), ...(library === 'ws' && { id }) });

  it("sends no other key but `id` where `data` holds none of the policy's fields, as they may be columns", async () => {
    expect(await ask('audited', {})).toEqual([numbered({ id: 2 }, 1)]);
    expect(logged.warn).toEqual([expect.stringContaining('Gateway.audited lost its keys')]);
  });

  it('knows a WsResponse whose data is null', async () =>
    expect(await ask('missing', {})).toEqual([numbered(null, 7)]));

  itWithExceptions('refuses a reply that could be a record or hold one, and takes a bare WsResponse', async () => {
    expect(await ask('numbered notice', {})).toMatchObject([{ event: 'exception' }]);
    expect(logged.error.at(-1)).toContain('Gateway.numberedNotice could be a record or a WsResponse');
    expect(await ask('notice', {})).toEqual([reply({ id: 1, event: 'paid', data: {} })]);
  });

  it('applies the policy to a record that has only `event` and a scalar `data`', async () =>
    expect(await ask('entry', {})).toEqual([{ event: 'reply', ...(library === 'socket.io' && { data: null }) }]));

  it('keeps what class-transformer hides in and around the data', async () => {
    expect(await ask('class', {})).toEqual([reply({ id: 1 })]);
    expect(await ask('type', {})).toEqual([numbered({ id: 2 }, 7)]);
  });

  itWithExceptions('refuses a copy beside the data', async () => {
    expect(await ask('copied', {})).toMatchObject([{ event: 'exception' }]);
    expect(logged.error.at(-1)).toContain('Gateway.copied copied user.');
  });

  itWithExceptions('filters an exception', async () =>
    expect(await ask('fails', {})).toEqual([{ event: 'exception', data: { existing: publicUser() } }]),
  );
});
