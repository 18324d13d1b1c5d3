import { ApolloDriver } from '@nestjs/apollo';
import {
  createUnionType,
  Field,
  GraphQLModule,
  Int,
  InterfaceType,
  Mutation,
  ObjectType,
  Query,
  Resolver,
  Subscription,
} from '@nestjs/graphql';
import { createClient } from 'graphql-ws';
import { FieldsetsModule, Visible } from 'nestjs-fieldsets';
import { FieldsetsGraphQLModule } from 'nestjs-fieldsets/graphql';
import WebSocket from 'ws';
import { ADMIN, as, startApp } from './support/app';

@InterfaceType({ resolveType: () => 'Cat' })
class Pet {
  @Field(() => Int) id;
  @Field(() => String, { nullable: true }) chip;
}

@ObjectType({ implements: () => [Pet] })
class Cat {
  @Visible() id;
  @Visible({ allow: 'admin' }) chip;
}

const Found = createUnionType({ name: 'Found', types: () => [Cat], resolveType: () => 'Cat' });
const row = (id) => ({ id, chip: 'secret' });

@Resolver()
class Pets {
  @Query(() => Pet) pet() {
    return row(1);
  }
  @Query(() => Found) found() {
    return row(1);
  }
  @Mutation(() => Cat) adopt() {
    return row(1);
  }
  @Subscription(() => Cat) async *born() {
    yield* [{ born: row(1) }, { born: row(2) }];
  }
}

let app;
beforeAll(async () => {
  const graphql = GraphQLModule.forRoot({
    driver: ApolloDriver,
    autoSchemaFile: true,
    graphiql: false,
    playground: false,
    subscriptions: { 'graphql-ws': true },
    context: ({ req, extra }) => ({ req: req ?? { headers: extra.request.headers } }),
  });
  app = await startApp({ imports: [FieldsetsModule.forRoot(), FieldsetsGraphQLModule, graphql], providers: [Pets] });
});

describe.each([
  ['a guest', undefined, null],
  ['an admin', ADMIN, 'secret'],
])('the policy holds for %s', (_, user, chip) => {
  it.each([
    ['behind an interface', '{ it: pet { id chip } }'],
    ['in a union', '{ it: found { ... on Cat { id chip } } }'],
    ['in a mutation', 'mutation { it: adopt { id chip } }'],
  ])('%s', async (_, query) => {
    await app.http
      .post('/graphql')
      .set(as(user))
      .send({ query })
      .expect({ data: { it: { id: 1, chip } } });
  });

  it('on each event of a subscription', async () => {
    class SignedSocket extends WebSocket {
      constructor(url, protocol) {
        super(url, protocol, { headers: as(user) });
      }
    }
    const client = createClient({ url: `${app.url.replace('http', 'ws')}/graphql`, webSocketImpl: SignedSocket });
    const events = [];
    for await (const { data } of client.iterate({ query: 'subscription { born { id chip } }' })) events.push(data.born);
    await client.dispose();
    expect(events).toEqual([1, 2].map((id) => ({ id, chip })));
  });
});
