import { SerializeOptions, Sse, UseInterceptors } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { Type } from 'class-transformer';
import { Serialize } from 'nestjs-fieldsets';
import { ClassSerializerInterceptor } from 'nestjs-fieldsets/class-transformer';
import { delay, map, of, range } from 'rxjs';
import { Account } from '../support/account';
import { mapping, serve } from '../support/routes';
import { publicUser, row, User, UserPolicy } from '../support/users';

class AccountEvent {
  type = 'account';
  @Type(() => Account) data = { id: 1, password: 'secret' };
}

const dataOf = ({ text }) => [...text.matchAll(/^data: (.*)$/gm)].map(([, json]) => JSON.parse(json));

describe.each([
  ['under forRoot', {}],
  ['with no module', null],
])('a server-sent event, %s', (_, options) => {
  /** The data that a client gets where the drop-in is inside those interceptors. */
  async function sent(event, decorators = [], outside = []) {
    const globals = (app) => [...outside, new ClassSerializerInterceptor(app.get(Reflector))];
    const { get } = await serve({ events: [Sse('events'), ...decorators, () => of(event)] }, { options, globals });
    return dataOf(await get('/events'));
  }
  const wrapper = mapping((data) => ({ data }));

  it("has its data read as the event's class says", async () =>
    expect(await sent(new AccountEvent())).toEqual([{ id: 1 }]));

  it.each([
    ['an instance', new Account(), [], { id: 1 }],
    ['a row with a `type`', { id: 2, password: 'secret' }, [SerializeOptions({ type: Account })], { id: 2 }],
    ['an instance under the name of a frame', { comment: new Account() }, [], { comment: { id: 1 } }],
    ['a row with a policy', row(), [Serialize(UserPolicy)], publicUser()],
    ['a row with a `data` column', { ...row(), data: 'text' }, [Serialize(UserPolicy)], { id: 1, data: 'text' }],
    ['an instance beside the data', { data: 'text', by: new Account() }, [], { data: 'text', by: { id: 1 } }],
  ])('is filtered whole for an interceptor that wraps it: %s', async (_, event, decorators, expected) =>
    expect(await sent(event, decorators, [wrapper])).toEqual([expected]),
  );

  it('keeps its other keys for an interceptor further out', async () =>
    expect(await sent({ data: new Account(), room: 7 }, [], [mapping(({ room }) => ({ data: { room } }))])).toEqual([
      { room: 7 },
    ]));

  it('needs no data', async () => {
    const { get } = await serve(
      { events: [Sse('events'), Serialize(UserPolicy), () => of({ type: 'ping' })] },
      { options },
    );
    expect((await get('/events?fields=name')).text).toContain('event: ping\n');
  });
});

it('a copy is found in the last of many held-back events that have other keys', async () => {
  const copyLast = (event) => (event.data.id === 99 ? { ...event, data: { ...event.data } } : event);
  const late = { intercept: (_, next) => next.handle().pipe(delay(1), map(copyLast)) };
  const events = () => range(120).pipe(map((id) => ({ data: new User(id, 'n', 'e', `secret ${id}`), room: 7 })));
  const { get } = await serve({ events: [Sse('events'), UseInterceptors(late), events] });
  const { text } = await get('/events');
  expect(text).toContain('"id":98');
  expect(text).not.toContain('secret 99');
});
