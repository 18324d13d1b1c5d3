import { IntrospectAndCompose, RemoteGraphQLDataSource } from '@apollo/gateway';
import { ApolloServerPluginCacheControl } from '@apollo/server/plugin/cacheControl';
import { ApolloFederationDriver, ApolloGatewayDriver } from '@nestjs/apollo';
import { UseGuards } from '@nestjs/common';
import {
  Directive,
  Field,
  GqlExecutionContext,
  Int,
  ObjectType,
  Parent,
  Query,
  ResolveReference,
  Resolver,
} from '@nestjs/graphql';
import { GraphQLError } from 'graphql';
import { definePolicy, Fields, owner, Resource, Visible } from 'nestjs-fieldsets';
import { ADMIN } from '../support/app';
import { serverOptions, startGraphql, text, withLoginMiddleware } from '../support/graphql';
import { publicUser, User } from '../support/users';

@ObjectType()
@Directive('@key(fields: "id")')
@Resource('member', { allow: ({ banned }) => !banned, needs: ['banned'] })
class Member {
  @Visible() @Field(() => Int) id;
  @Visible() @text() name;
  @Visible({ allow: ['admin', owner('id')] }) @text() email;
}

const [BANNED, BROKEN] = [3, 4];
const asked = [];
const member = (id) => ({ id, name: `member ${id}`, email: `${id}@x`, banned: id === BANNED });

const login = {
  canActivate(context) {
    const { req } = GqlExecutionContext.create(context).getContext();
    req.user = JSON.parse(req.headers.authorization ?? 'null');
    return true;
  },
};

@Resolver(() => Member)
@UseGuards(login)
class Members {
  @Query(() => Member, { nullable: true }) first() {
    return member(1);
  }
  @ResolveReference() async load(@Parent() { id }, @Fields() fields) {
    if (id === BROKEN) throw new GraphQLError('Taken', { extensions: { existing: new User() } });
    asked.push(String(fields));
    return member(id);
  }
}

class Review {}
definePolicy({ name: 'review', for: Review, fields: { id: true, author: true, note: { allow: 'admin' } } });
const review = (id) => ({ id, note: 'note', author: { id } });

const federated = () => ({
  driver: ApolloFederationDriver,
  fieldResolverEnhancers: ['guards'],
  plugins: [ApolloServerPluginCacheControl({ defaultMaxAge: 60 })],
});

let members, reviews, gateway;
beforeAll(async () => {
  members = await startGraphql({
    providers: [Members],
    options: { ...federated(), autoSchemaFile: { federation: 2 } },
  });
  const typeDefs = `
    type Review @key(fields: "id") { id: Int! note: String author: Member }
    extend type Member @key(fields: "id") { id: Int! @external }
    type Query { reviews: [Review] motto: String }`;
  const resolvers = {
    Query: { reviews: () => [1, BANNED, 2].map(review), motto: () => 'Hello' },
    Review: { __resolveReference: ({ id }) => review(id) },
  };
  reviews = await startGraphql({ configure: withLoginMiddleware, options: { ...federated(), typeDefs, resolvers } });

  const subgraphs = Object.entries({ members, reviews }).map(([name, { url }]) => ({ name, url: `${url}/graphql` }));
  const willSendRequest = ({ request, context }) => {
    const authorization = context.req?.headers.authorization;
    if (authorization) request.http.headers.set('authorization', authorization);
  };
  gateway = await startGraphql({
    options: {
      driver: ApolloGatewayDriver,
      server: serverOptions(),
      gateway: {
        supergraphSdl: new IntrospectAndCompose({ subgraphs }),
        buildService: ({ url }) => new RemoteGraphQLDataSource({ url, willSendRequest }),
      },
    },
  });
});

const entities = (app, type, ids, selection, user = undefined) =>
  app.ask(`query($all: [_Any!]!) { _entities(representations: $all) { ... on ${type} { ${selection} } } }`, user, {
    all: ids.map((id) => ({ __typename: type, id })),
  });

describe('a subgraph', () => {
  it('filters what a reference resolver gives, for the user that its guards found', async () => {
    expect((await entities(members, 'Member', [1, 2], 'email', { id: 2 })).data._entities).toEqual([
      { email: null },
      { email: '2@x' },
    ]);
  });

  it('does so in a schema-first app too', async () => {
    expect((await entities(reviews, 'Review', [1], 'note')).data._entities).toEqual([{ note: null }]);
    expect((await entities(reviews, 'Review', [1], 'note', ADMIN)).data._entities).toEqual([{ note: 'note' }]);
  });

  it("gives null in a hidden entity's place, so that the others keep theirs", async () => {
    expect(await entities(members, 'Member', [1, BANNED, 2], '__typename id')).toEqual({
      data: { _entities: [{ __typename: 'Member', id: 1 }, null, { __typename: 'Member', id: 2 }] },
    });
  });

  it("filters a reference resolver's error", async () => {
    const { data, errors } = await entities(members, 'Member', [BROKEN, 1], 'id');
    expect([data._entities, errors[0].extensions.existing]).toEqual([[null, { id: 1 }], publicUser()]);
  });

  it('gives a reference resolver @Fields()', async () => {
    await entities(members, 'Member', [1], 'name email');
    await entities(members, 'Member', [1], 'name email', ADMIN);
    expect(asked.slice(-2)).toEqual(['name', 'email,name']);
  });
});

describe('a gateway', () => {
  it('sends what each subgraph lets the viewer see', async () => {
    expect((await gateway.data('{ reviews { note author { name email } } }', { id: 2 })).reviews).toEqual([
      { note: null, author: { name: 'member 1', email: null } },
      { note: null, author: { name: null, email: null } },
      { note: null, author: { name: 'member 2', email: '2@x' } },
    ]);
  });

  it('is private and varies where a subgraph is', async () => {
    const headersOf = ({ headers }) => [headers['cache-control'], headers.vary];
    expect(headersOf(await gateway.post('{ first { email } }'))).toEqual([
      'max-age=60, private',
      'Authorization, Cookie',
    ]);
    expect(headersOf(await gateway.post('{ motto }'))).toEqual(['max-age=60, public', undefined]);
  });
});
