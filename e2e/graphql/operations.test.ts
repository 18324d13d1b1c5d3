import {
  createUnionType,
  Field,
  Int,
  InterfaceType,
  Mutation,
  ObjectType,
  Query,
  Resolver,
  Subscription,
} from '@nestjs/graphql';
import { Visible } from 'nestjs-fieldsets';
import { ADMIN } from '../support/app';
import { startGraphql, SUBSCRIPTIONS } from '../support/graphql';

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
beforeAll(async () => (app = await startGraphql({ options: SUBSCRIPTIONS, providers: [Pets] })));

describe.each([
  ['a guest', undefined, null],
  ['an admin', ADMIN, 'secret'],
])('the policy holds for %s', (_, user, chip) => {
  it.each([
    ['behind an interface', '{ it: pet { id chip } }'],
    ['in a union', '{ it: found { ... on Cat { id chip } } }'],
    ['in a mutation', 'mutation { it: adopt { id chip } }'],
  ])('%s', async (_, query) => {
    expect(await app.data(query, user)).toEqual({ it: { id: 1, chip } });
  });

  it('on each event of a subscription', async () => {
    expect(await app.subscribe('subscription { born { id chip } }', user)).toEqual(
      [1, 2].map((id) => ({ data: { born: { id, chip } } })),
    );
  });
});
