import { get } from 'node:http';
import { Readable } from 'node:stream';
import { Controller, Get, Sse, UseInterceptors } from '@nestjs/common';
import { definePolicy, FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import { concat, finalize, map, NEVER, of, throwError } from 'rxjs';
import { sleep } from '../../test/support/serialize';
import { ADMIN, as, eventually, PLATFORMS, startApp } from '../support/app';
import { itWith, nestHas } from '../support/nest-version';
import { fullUser, publicUser, row, User, UserPolicy } from '../support/users';

const Slow = definePolicy({
  name: 'slow',
  fields: { id: { get: ({ id }) => (id === 1 ? sleep(40).then(() => id) : id) }, pad: true },
});
const event = (id) => ({ id: `e${id}`, type: 'user', data: row(id) });
let source;

async function* endless() {
  try {
    for (;;) yield { id: ++source.produced, pad: 'x'.repeat(10_000) };
  } finally {
    source.stopped = true;
  }
}

@Controller()
class Routes {
  @Sse('events') @Serialize(UserPolicy) events() {
    return of(event(1), event(2));
  }
  @Sse('found') found() {
    return of({ data: { by: new User() } });
  }
  @Sse('slow') @Serialize(Slow) slow() {
    return concat(
      of(event(1), event(2)),
      throwError(() => new Error('broken')),
    );
  }
  @Sse('open') @Serialize(Slow) open() {
    return concat(of(event(1)), NEVER).pipe(finalize(() => (source.stopped = true)));
  }
  @Get('generator') @Serialize(UserPolicy) async *generator() {
    yield* [row(1), row(2)];
  }
  @Get('objects') objects() {
    return Readable.from([new User(1), new User(2)]);
  }
  @Get('web') web() {
    return ReadableStream.from([new User(1), new User(2)]);
  }
  @Get('wrapped')
  @UseInterceptors({ intercept: (_, next) => next.handle().pipe(map((data) => ({ data }))) })
  async *wrapped() {
    yield* [new User(1), new User(2)];
  }
  @Get('first-of-two')
  @UseInterceptors({
    intercept: (_, next) => next.handle().pipe(map((data) => ({ data, more: Readable.from([new User(3)]) }))),
  })
  async *firstOfTwo() {
    yield* [new User(1), new User(2)];
  }
  @Get('ordered') @Serialize(Slow) async *ordered() {
    yield* [row(1), row(2)];
  }
  @Get('endless') @Serialize(Slow) endless() {
    return endless();
  }
  @Get('endless-objects') @Serialize(Slow) endlessObjects() {
    return Readable.from(endless());
  }
  @Get('idle') @Serialize(Slow) idle() {
    const stream = new Readable({ objectMode: true, read() {} }).once('close', () => (source.stopped = true));
    stream.push(row());
    return stream;
  }
}

describe.each(PLATFORMS)('on %s', (platform) => {
  let app;
  beforeAll(
    async () => (app = await startApp({ platform, imports: [FieldsetsModule.forRoot()], controllers: [Routes] })),
  );
  beforeEach(() => (source = { produced: 0, stopped: false }));

  const text = async (path, user = undefined) => (await fetch(app.url + path, { headers: as(user) })).text();
  const lines = async (path, user = undefined) =>
    (await text(path, user))
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  const firstChunk = (path) =>
    new Promise((resolve) => get(app.url + path, (response) => response.once('readable', () => resolve(response))));

  it('filters the data of each event, and keeps its id and type', async () => {
    const frame = (id) => `event: user\nid: e${id}\ndata: {"email":"${id}@example.com"}\n\n`;
    expect((await text('/events?fields=email,password', ADMIN)).trimStart()).toBe(frame(1) + frame(2));
    expect(await text('/found')).toContain(`data: ${JSON.stringify({ by: publicUser() })}\n`);
  });

  itWith('errors before the first event')('refuses a malformed selection of events', () =>
    app.get('/events?fields=a{').expect(400),
  );

  it('delivers a slow event, a quick one and an error in that order', async () => {
    expect((await text('/slow')).match(/^data: .*|^event: error/gm).slice(0, 3)).toEqual([
      'data: {"id":1}',
      'data: {"id":2}',
      'event: error',
    ]);
  });

  itWith('streamed responses').each(['/generator', '/objects', '/web', '/wrapped', '/first-of-two'])(
    'filters each line of %s',
    async (path) => {
      expect(await lines(path)).toEqual([publicUser(1), publicUser(2)]);
      expect(await lines(`${path}?fields=-password`, ADMIN)).toEqual([fullUser(1), fullUser(2)]);
      expect(await lines(`${path}?fields=id`)).toEqual([{ id: 1 }, { id: 2 }]);
    },
  );

  itWith('streamed responses')('keeps lines in order when serialization is async', async () =>
    expect(await lines('/ordered')).toEqual([{ id: 1 }, { id: 2 }]),
  );

  itWith('streamed responses').each(['/endless', '/endless-objects'])(
    'stops pulling %s while the client does not read, and ends it when it leaves',
    async (path) => {
      const response = await firstChunk(path);
      await eventually(async () => {
        const before = source.produced;
        await sleep(150);
        return source.produced === before;
      });
      expect(source.produced).toBeLessThan(5000);
      expect(source.stopped).toBe(false);
      response.destroy();
      await eventually(() => source.stopped);
    },
  );

  it.each(nestHas('streamed responses') ? ['/open', '/idle'] : ['/open'])(
    'stops the idle source of %s when the client leaves',
    async (path) => {
      const response = await firstChunk(path);
      expect(source.stopped).toBe(false);
      response.destroy();
      await eventually(() => source.stopped);
    },
  );
});
