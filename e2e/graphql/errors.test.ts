import { BadGatewayException, Catch, ConflictException, UseFilters, UseGuards } from '@nestjs/common';
import { createUnionType, Field, Int, ObjectType, Query, Resolver, Subscription } from '@nestjs/graphql';
import { GraphQLError, GraphQLScalarType } from 'graphql';
import { Visible } from 'nestjs-fieldsets';
import { ADMIN } from '../support/app';
import { startGraphql, SUBSCRIPTIONS, text } from '../support/graphql';
import { itWith, nestHas } from '../support/nest-version';
import { fullUser, publicUser, User } from '../support/users';

const taken = () => new GraphQLError('Taken', { extensions: { code: 'TAKEN', existing: new User() } });
const fail = () => {
  throw taken();
};
const shared = taken();
const nullable = { nullable: true };

@ObjectType()
class Thing {
  @text({ middleware: [fail] }) inMiddleware;
  @text() get inGetter() {
    return fail();
  }
}

@ObjectType()
class Guarded {
  @Visible({ allow: fail }) @text() inRule;
  @Visible({ get: fail }) @text() inGet;
  @Visible({ batch: fail }) @Field(() => Int, nullable) inBatch;
}

const Unknown = createUnionType({ name: 'Unknown', types: () => [Thing], resolveType: fail });
const Broken = new GraphQLScalarType({ name: 'Broken', serialize: fail });

@Catch()
class Rewrites {
  catch = taken;
}

class Upstream extends Error {
  config = { token: 'secret' };
  toJSON() {
    return { name: 'Upstream' };
  }
}

@Resolver()
class Failures {
  @Query(() => String, nullable) thrown() {
    fail();
  }
  @Query(() => String, nullable) async rejected() {
    fail();
  }
  @Query(() => String, nullable) returned() {
    return taken();
  }
  @Query(() => [String], { nullable: 'items' }) items() {
    return ['fine', taken(), Promise.reject(taken())];
  }
  @Query(() => String, nullable) @UseGuards({ canActivate: fail }) inGuard() {}
  @Query(() => String, nullable) @UseFilters(new Rewrites()) inFilter() {
    throw new Error();
  }
  @Query(() => String, nullable) onPlainError() {
    throw Object.assign(new Error('Taken'), { extensions: { existing: new User() } });
  }
  @Query(() => Thing) thing() {
    return Object.create(Thing.prototype);
  }
  @Query(() => Guarded) guarded() {
    return {};
  }
  @Query(() => Unknown, nullable) inResolveType() {
    return {};
  }
  @Query(() => Broken, nullable) inScalar() {
    return 1;
  }
  @Query(() => String, nullable) shared() {
    throw shared;
  }
  @Query(() => String, nullable) asExtensions() {
    throw new GraphQLError('Taken', { extensions: new User() });
  }
  @Query(() => String, nullable) wrapped() {
    throw new GraphQLError('Taken', {
      path: ['wrapped'],
      originalError: new ConflictException({ statusCode: 409, existing: new User() }),
    });
  }
  @Query(() => String, nullable) noError() {
    throw new User();
  }
  @Query(() => String, nullable) notAString() {
    return new User();
  }
  @Query(() => [Int], nullable) notNumbers() {
    return [{ by: new User() }];
  }
  @Query(() => String, nullable) upstream() {
    throw new BadGatewayException(new Upstream('Down'));
  }
  @Query(() => String, nullable) withHeaders() {
    const http = { headers: new Map([['retry-after', '3']]) };
    throw new GraphQLError('Taken', { extensions: { http, existing: new User() } });
  }
  @Query(() => String, nullable) ordinary() {
    throw Object.assign(new ConflictException({ statusCode: 409, at: new Date(0) }), { user: new User() });
  }
  @Subscription(() => String, nullable) refused() {
    fail();
  }
  @Subscription(() => String, nullable) async *interrupted() {
    yield { interrupted: 'fine' };
    fail();
  }
}

const start = (more = {}) => startGraphql({ options: SUBSCRIPTIONS, providers: [Failures], ...more });
let app;
beforeAll(async () => (app = await start()));

describe.each([
  ['HTTP', (query) => app.ask(query)],
  ['a socket', async (query) => (await app.subscribe(query))[0]],
])('over %s', (way, ask) => {
  it.each([
    'thrown',
    'rejected',
    'returned',
    'inGuard',
    'inFilter',
    'onPlainError',
    'thing { inMiddleware }',
    'thing { inGetter }',
    'guarded { inRule }',
    'guarded { inGet }',
    'guarded { inBatch }',
    'inResolveType { __typename }',
    'inScalar',
  ])('the extensions of an error are filtered: %s', async (field) => {
    expect((await ask(`{ ${field} }`)).errors).toEqual([
      expect.objectContaining({ message: 'Taken', extensions: expect.objectContaining({ existing: publicUser() }) }),
    ]);
  });

  it('an item that fails keeps its place in the list', async () => {
    const { data, errors } = await ask('{ items }');
    expect(data.items).toEqual(['fine', null, null]);
    expect(errors.map(({ path, extensions }) => [path[1], extensions.existing]).sort()).toEqual([
      [1, publicUser()],
      [2, publicUser()],
    ]);
  });

  it.each(['asExtensions', 'wrapped', 'noError', 'notAString', 'notNumbers'])(
    'an error that prints or carries a record has its visible fields only: %s',
    async (field) => {
      const sent = JSON.stringify((await ask(`{ ${field} }`)).errors);
      const isBare =
        field === 'wrapped' && way === 'a socket' && !nestHas('HTTP exceptions in GraphQL errors over a socket');
      expect(sent).toContain(isBare ? 'Taken' : 'user 1');
      expect(sent).not.toMatch(/secret|example\.com/);
    },
  );
});

it('filters the error of a subscription for the subscriber', async () => {
  const [refusal] = await app.subscribe('subscription { refused }');
  expect(refusal.errors[0].extensions.existing).toEqual(publicUser());
});

itWith('errors of a running subscription')("filters the error of a subscription's stream too", async () => {
  const [first, last] = await app.subscribe('subscription { interrupted }', ADMIN);
  expect([first.data, last.errors[0].extensions.existing]).toEqual([{ interrupted: 'fine' }, fullUser()]);
});

it('filters one error anew for each viewer', async () => {
  for (const [user, existing] of [
    [undefined, publicUser()],
    [ADMIN, fullUser()],
    [undefined, publicUser()],
  ]) {
    expect((await app.ask('{ shared }', user)).errors[0].extensions).toEqual({ code: 'TAKEN', existing });
  }
});

it('keeps the headers that an error asks for', async () => {
  expect((await app.post('{ withHeaders }')).headers['retry-after']).toBe('3');
});

it('sends what Nest alone would where an error shows no record', async () => {
  const alone = await start({ fieldsets: false });
  for (const query of ['{ upstream }', '{ ordinary }', '{ nothing }']) {
    expect(await app.ask(query)).toEqual(await alone.ask(query));
  }
});

it("keeps a guard's error when the viewer cannot be found, and filters it as for a guest", async () => {
  const lost = await start({ fieldsets: { viewer: () => Promise.reject(new Error('No session')) } });
  expect((await lost.ask('{ inGuard }', ADMIN)).errors[0].extensions).toEqual({
    code: 'TAKEN',
    existing: publicUser(),
  });
});

it.each([
  ['the context function', { context: fail }],
  ['a plugin', { plugins: [{ requestDidStart: async () => ({ didResolveOperation: fail }) }] }],
  ['formatError', { formatError: ({ message }) => ({ message, extensions: { existing: new User() } }) }],
])('filters an error from %s as for a guest', async (_, options) => {
  const { errors } = await (await start({ options })).ask('{ thrown }', ADMIN);
  expect(errors[0].extensions.existing).toEqual(publicUser());
});

it.each([
  ['isTypeOf refuses it', 'row', { Row: { __isTypeOf: () => false } }, /Expected value of type "Row"/],
  [
    'isTypeOf refuses it in a union',
    'any',
    { Row: { __isTypeOf: async () => false }, Any: { __resolveType: () => 'Row' } },
    /Expected value of type "Row"/,
  ],
  ['resolveType gives no name', 'any', { Any: { __resolveType: () => User } }, /"Any" must resolve to an Object type/],
])('does not print a record when %s', async (_, field, resolvers, message) => {
  const typeDefs = 'type Row { id: Int } union Any = Row type Query { row: Row any: Any }';
  const Query = { row: () => new User(), any: () => new User() };
  const { ask } = await startGraphql({ options: { typeDefs, resolvers: { Query, ...resolvers } } });
  const [error] = (await ask(`{ ${field} { __typename } }`)).errors;
  expect(error.message).toMatch(message);
  expect(error.message).not.toContain('secret');
});

describe('extensions that lead back to themselves', () => {
  async function send(more) {
    const cause = { ...more };
    cause.self = cause;
    const it = () => new GraphQLError('Down', { extensions: { code: 'DOWN', cause } });
    const formatError = ({ message, extensions }) => ({ message, code: extensions.code, cause: !!extensions.cause });
    const options = { typeDefs: 'type Query { it: Int }', resolvers: { Query: { it } }, formatError };
    return (await (await startGraphql({ options })).ask('{ it }')).errors;
  }

  it('reach formatError as they are', async () => {
    expect(await send({})).toEqual([{ message: 'Down', code: 'DOWN', cause: true }]);
  });

  it('are dropped if they hold a record', async () => {
    expect(await send({ user: new User() })).toEqual([
      { message: 'Down', code: 'INTERNAL_SERVER_ERROR', cause: false },
    ]);
  });
});
