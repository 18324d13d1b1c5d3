import { ConflictException } from '@nestjs/common';
import { Field, Int, ObjectType, Parent, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { Exclude } from 'class-transformer';
import { GraphQLScalarType } from 'graphql';
import { definePolicy, Fields, FieldsetsModule, owner, Visible } from 'nestjs-fieldsets';
import { ADMIN, startApp } from '../support/app';
import { graphqlModule, startGraphql, text } from '../support/graphql';
import { publicUser, User } from '../support/users';

const Json = new GraphQLScalarType({ name: 'Json' });
const likes = jest.fn((posts) => posts.map(({ title }) => title.length));
const payslip = jest.fn((person) => `slip for ${person.password}`);

@ObjectType()
class Post {
  @Visible() @Field(() => String) title;
  @Visible({ batch: likes }) @Field(() => Int) likes;
  @Visible({ allow: async (post) => post.title === 'open' }) @text() draft;
}

@ObjectType()
class Legacy {
  @text() name = 'old';
  @Exclude() @text() password = 'secret';
}

@ObjectType()
class Person {
  @Field(() => Int) id;
  @Field(() => String, { nullable: true, name: 'mail' }) email;
  @text() password;
  @text() phone;
  @text() toString;
  @Field(() => [Post]) posts;
}
definePolicy({
  name: 'person',
  for: Person,
  fields: {
    id: true,
    email: { allow: ['admin', owner('id')] },
    phone: { get: () => 'masked' },
    toString: true,
    payslip: { allow: 'admin', get: () => 'for REST' },
    posts: { policy: Post },
  },
});

let asked;
const person = (id) => ({
  id,
  email: `${id}@x`,
  password: 'secret',
  phone: 'secret',
  posts: [
    { title: 'open', draft: 'd' },
    { title: 'closed', draft: 'secret' },
  ],
});

@Resolver(() => Person)
class People {
  @Query(() => [Person]) people(@Fields() fields) {
    asked = String(fields);
    return [person(1), person(2)];
  }
  @Query(() => Legacy) legacy() {
    return new Legacy();
  }
  @Query(() => Json) blob() {
    return { by: new User() };
  }
  @Query(() => String) fails() {
    throw new ConflictException({ statusCode: 409, existing: new User() });
  }
  @ResolveField(() => String, { nullable: true }) payslip(@Parent() parent) {
    return payslip(parent);
  }
}

describe('a code-first schema', () => {
  let app;
  beforeAll(async () => (app = await startGraphql({ providers: [People] })));

  it('resolves forbidden and unlisted fields of plain rows to null', async () => {
    const people = [
      { mail: null, password: null, phone: 'masked' },
      { mail: '2@x', password: null, phone: 'masked' },
    ];
    expect(await app.ask('{ people { mail password phone } }', { id: 2 })).toEqual({ data: { people } });
  });

  it('does not run a forbidden resolver, and gives an allowed one the whole parent', async () => {
    expect((await app.ask('{ people { payslip } }')).data.people[0]).toEqual({ payslip: null });
    expect(payslip).not.toHaveBeenCalled();
    expect((await app.ask('{ people { payslip } }', ADMIN)).data.people[0]).toEqual({ payslip: 'slip for secret' });
  });

  it('awaits rules, and calls a batch once', async () => {
    const { data } = await app.ask('{ people { posts { draft likes } } }');
    expect(data.people[1].posts).toEqual([
      { draft: 'd', likes: 4 },
      { draft: null, likes: 6 },
    ]);
    expect(likes).toHaveBeenCalledTimes(1);
  });

  it('holds for @Exclude(), in a JSON scalar and in an exception', async () => {
    expect((await app.ask('{ legacy { name password } blob }')).data).toEqual({
      legacy: { name: 'old', password: null },
      blob: { by: publicUser() },
    });
    expect((await app.ask('{ fails }')).errors[0].extensions.originalError.existing).toEqual(publicUser());
  });

  it.each([
    ['{ people { id mail password } }', 'email,id'],
    ['{ people { a: id b: id posts { t: title } } }', 'id,posts{title}'],
    ['{ people { id } people { posts { title } } people { posts { draft } } }', 'id,posts{draft,title}'],
    [
      '{ people { ...id ... on Person { phone } } } fragment id on Person { id posts { ...P } } fragment P on Post { title }',
      'id,phone,posts{title}',
    ],
    [
      'query($no: Boolean!) { people { id @skip(if: true) mail @include(if: $no) phone @skip(if: $no) ...F @skip(if: true) } } fragment F on Person { id }',
      'phone',
    ],
    ['{ people { toString __typename posts { __typename } } }', 'posts,toString'],
  ])('builds @Fields() from %s', async (query, expected) => {
    await app.ask(query, ADMIN, { no: false });
    expect(asked).toBe(expected);
  });

  it('narrows @Fields() to the viewer', async () => {
    await app.ask('{ people { id mail payslip } }');
    expect(asked).toBe('id');
  });

  it('refuses fragments that double at every level', async () => {
    const fragments = Array.from(
      { length: 30 },
      (_, n) => `fragment F${n} on Person { ${n < 29 ? `...F${n + 1} ...F${n + 1}` : 'id'} }`,
    );
    expect((await app.ask(`{ people { ...F0 } } ${fragments.join(' ')}`)).errors[0].message).toMatch(/limits\.names/);
  });
});

describe('a schema-first schema', () => {
  const schema = (email) => ({
    typeDefs: `type User { id: Int! email: ${email} } type Card { id: Int password: String } type Query { me: User card: Card }`,
    resolvers: { Query: { me: () => ({ ...new User() }), card: () => new User() } },
  });

  it("finds a policy by the type's name, or by the parent's class", async () => {
    const app = await startGraphql({ options: schema('String') });
    expect((await app.ask('{ me { id email } card { id password } }')).data).toEqual({
      me: { id: 1, email: null },
      card: { id: 1, password: null },
    });
  });

  it('stops the boot if a restricted field is non-null', async () => {
    await expect(startGraphql({ options: schema('String!') })).rejects.toThrow(
      /non-null: User\.email\. Make each nullable/,
    );
  });

  it('stops the boot if it is not wired', async () => {
    await expect(startApp({ imports: [FieldsetsModule.forRoot(), graphqlModule(schema('String'))] })).rejects.toThrow(
      /Import FieldsetsGraphQLModule/,
    );
  });
});
