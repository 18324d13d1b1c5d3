import { ApolloServerPluginCacheControl } from '@apollo/server/plugin/cacheControl';
import { ApolloServerPluginCacheControlDisabled } from '@apollo/server/plugin/disabled';
import { AbstractGraphQLDriver, Info, ObjectType, Query, Resolver } from '@nestjs/graphql';
import { graphql, GraphQLScalarType } from 'graphql';
import { Fields, Resource, Visible } from 'nestjs-fieldsets';
import { ADMIN, PLATFORMS } from '../support/app';
import { startGraphql, text } from '../support/graphql';
import { User } from '../support/users';

@ObjectType()
class Staff {
  @Visible() @text() name;
  @Visible({ allow: 'admin' }) @text() pay;
}

@ObjectType()
class Notice {
  @Visible() @text() title;
  @Visible({ get: async (_, context) => (await null, `Hello ${context.viewer.id}`) }) @text() greeting;
}

@ObjectType()
@Resource('memo', { allow: 'admin' })
class Memo {
  @Visible() @text() title;
}

const Json = new GraphQLScalarType({ name: 'Json' });

@Resolver()
class Office {
  @Query(() => Staff) staff(@Info() info) {
    info.cacheControl?.setCacheHint({ scope: 'PUBLIC' });
    return { name: 'Ada', pay: '1' };
  }
  @Query(() => [Staff]) sorted(@Fields() fields) {
    return fields.allows('pay') ? [{}] : [];
  }
  @Query(() => Notice) notice() {
    return { title: 'Open' };
  }
  @Query(() => [Memo]) memos() {
    return [{ title: 'Shut' }];
  }
  @Query(() => Json) json() {
    return { by: new User() };
  }
}

const cacheable = () => ApolloServerPluginCacheControl({ defaultMaxAge: 60 });
const onRequest = (listener) => ({ requestDidStart: async (request) => listener(request) });
const headersOf = ({ headers }) => [headers['cache-control'], headers.vary];
const VARY = 'Authorization, Cookie';

describe.each(PLATFORMS)('on %s', (platform) => {
  const start = (options, more = {}) => startGraphql({ platform, options, providers: [Office], ...more });
  let app;
  beforeAll(async () => (app = await start({ plugins: [cacheable()], allowBatchedHttpRequests: true })));

  it.each([
    '{ staff { pay } }',
    '{ staff { name } }',
    '{ notice { greeting } }',
    '{ memos { __typename } }',
    '{ sorted { __typename } }',
    '{ json }',
  ])('%s is private for everyone', async (query) => {
    for (const user of [undefined, ADMIN]) {
      expect(headersOf(await app.post(query, user))).toEqual(['max-age=60, private', VARY]);
    }
  });

  it('an answer that is the same for all stays public', async () => {
    expect(headersOf(await app.post('{ notice { title } }', ADMIN))).toEqual(['max-age=60, public', undefined]);
  });

  it('a batch of operations is private if one of them is', async () => {
    const operations = [{ query: '{ staff { pay } }' }, { query: '{ notice { title } }' }];
    for (const body of [operations, operations.toReversed()]) {
      expect(headersOf(await app.http.post('/graphql').send(body))).toEqual(['max-age=60, private', VARY]);
    }
  });

  it.each([
    ['its default', [], 'no-store'],
    ['no cache control', [ApolloServerPluginCacheControlDisabled()], 'private'],
    ['no header of its own', [ApolloServerPluginCacheControl({ calculateHttpHeaders: 'if-cacheable' })], 'private'],
    [
      'a public policy that a plugin set',
      [onRequest(({ overallCachePolicy }) => overallCachePolicy.replace({ maxAge: 5, scope: 'PUBLIC' }))],
      'max-age=5, private',
    ],
  ])('Apollo with %s', async (_, plugins, cacheControl) => {
    expect(headersOf(await (await start({ plugins })).post('{ staff { pay } }'))).toEqual([cacheControl, VARY]);
  });

  it('tells a response cache that the answer is private', async () => {
    const scopes = [];
    const willSendResponse = async ({ overallCachePolicy }) => void scopes.push(overallCachePolicy.scope);
    await (await start({ plugins: [onRequest(() => ({ willSendResponse })), cacheable()] })).post('{ staff { pay } }');
    expect(scopes).toEqual(['PRIVATE']);
  });

  it("adds the `vary` option to CORS's header, whatever the context holds", async () => {
    const configure = (nest) => nest.enableCors({ origin: true });
    const { post } = await start(
      { context: () => ({ req: { headers: {} } }) },
      { configure, fieldsets: { vary: ['X-Key'] } },
    );
    expect((await post('{ staff { pay } }').set('origin', 'http://localhost')).headers.vary).toBe('Origin, X-Key');
  });

  it('adds to a Vary that a plugin sets, however late', async () => {
    const willSendResponse = async ({ response }) => {
      await new Promise(setImmediate);
      response.http.headers.set('vary', 'Accept-Language');
    };
    const { post } = await start({ plugins: [onRequest(() => ({ willSendResponse }))] });
    expect((await post('{ staff { pay } }')).headers.vary).toBe(`Accept-Language, ${VARY}`);
  });
});

it('sets the headers under a driver that is not Apollo, through the response in its context', async () => {
  class Minimal extends AbstractGraphQLDriver {
    async start({ schema, path }) {
      this.httpAdapterHost.httpAdapter.post(path, async (req, res) =>
        res.json(await graphql({ schema, source: req.body.query, contextValue: { req } })),
      );
    }
    async stop() {}
  }
  const { post } = await startGraphql({ options: { driver: Minimal }, providers: [Office] });
  const response = await post('{ staff { name pay } }');
  expect([response.body.data.staff, ...headersOf(response)]).toEqual([{ name: 'Ada', pay: null }, 'private', VARY]);
});
