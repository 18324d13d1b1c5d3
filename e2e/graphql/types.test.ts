import { MapperKind, mapSchema, renameType } from '@graphql-tools/utils';
import { ApolloDriver } from '@nestjs/apollo';
import { Module } from '@nestjs/common';
import { Field, InterfaceType, ObjectType, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { definePolicy, Fields, Visible } from 'nestjs-fieldsets';
import { ADMIN } from '../support/app';
import { startGraphql, text, withLoginMiddleware } from '../support/graphql';
import { itWith } from '../support/nest-version';

describe("an interface's policy", () => {
  @InterfaceType({ resolveType: ({ kind }) => kind })
  class Person {
    @Visible() @text() name;
    @Visible({ allow: 'admin' }) @text() ssn;
    @Visible({ get: () => 'masked' }) @text() phone;
    @text() password;
  }

  @InterfaceType({ implements: () => [Person], resolveType: ({ kind }) => kind })
  class Employee {}

  @ObjectType({ implements: () => [Employee, Person] })
  class Clerk {
    @text() desk;
  }

  @ObjectType({ implements: () => [Person] })
  class Spy {
    @Visible({ allow: 'admin' }) name;
    @Visible() ssn;
    @Visible() phone;
    @Visible() password;
    @Visible() @text() cover;
  }

  @ObjectType({ implements: () => [Person] })
  class Mayor extends Person {
    @Visible() declare ssn;
  }

  let asked;
  const row = (kind) => ({ kind, name: 'Ada', ssn: '1', phone: 'secret', password: 'secret', desk: 'd', cover: 'c' });

  @Resolver(() => Person)
  class People {
    @Query(() => [Person]) people() {
      return ['Clerk', 'Spy', 'Mayor'].map(row);
    }
    @Query(() => Clerk) clerk(@Fields() fields) {
      asked = fields;
      return row('Clerk');
    }
    @ResolveField(() => String, { nullable: true }) salary() {
      return 'secret';
    }
  }

  let app;
  beforeAll(async () => {
    const options = { buildSchemaOptions: { orphanedTypes: [Spy, Mayor] } };
    app = await startGraphql({ options, providers: [People] });
  });

  it("holds beside each type's own, unless the type extends it and restates a field", async () => {
    const hidden = { phone: 'masked', password: null, salary: null };
    expect((await app.data('{ people { name ssn phone password salary } }')).people).toEqual([
      { name: 'Ada', ssn: null, ...hidden },
      { name: null, ssn: null, ...hidden },
      { name: 'Ada', ssn: '1', ...hidden },
    ]);
    expect((await app.data('{ people { name ssn } }', ADMIN)).people).toEqual(Array(3).fill({ name: 'Ada', ssn: '1' }));
  });

  it('holds when the query never names the interface, and leaves the fields that a type adds', async () => {
    expect(await app.data('{ clerk { ssn desk } people { ... on Spy { cover } } }')).toEqual({
      clerk: { ssn: null, desk: 'd' },
      people: [{}, { cover: 'c' }, {}],
    });
  });

  it('narrows @Fields()', async () => {
    await app.data('{ clerk { name ssn desk } }');
    expect([asked.paths.toSorted(), asked.allows('ssn'), asked.allows('desk')]).toEqual([
      ['desk', 'name'],
      false,
      true,
    ]);
  });
});

describe('two classes with one type name', () => {
  function memberModule(field, email, name, isRegistered) {
    class Home {}
    @ObjectType(name, isRegistered ? { registerIn: () => Home } : {})
    class Member {
      @text() email;
    }
    if (email) definePolicy({ name: field, for: Member, fields: { email } });
    @Resolver()
    class Members {
      @Query(() => Member, { name: field }) member() {
        return { email: 'a@b' };
      }
    }
    Module({ providers: [Members] })(Home);
    return Home;
  }
  const start = (imports, module) => startGraphql({ imports, options: { include: [module] } });

  itWith('registerIn')('are told apart by the module that each is registered in', async () => {
    const modules = [
      memberModule('inside', true, 'Member', true),
      memberModule('outside', { allow: 'admin' }, 'Member', true),
    ];
    expect(await (await start(modules, modules[0])).data('{ inside { email } }')).toEqual({ inside: { email: 'a@b' } });
    expect(await (await start(modules, modules[1])).data('{ outside { email } }')).toEqual({
      outside: { email: null },
    });
  });

  it('are left alone if neither has a policy', async () => {
    const modules = ['first', 'second'].map((field) => memberModule(field, undefined, 'Neither', false));
    expect(await (await start(modules, modules[1])).data('{ second { email } }')).toEqual({ second: { email: 'a@b' } });
  });

  it('stop the boot of a schema-first app', async () => {
    for (const name of ['a', 'b']) definePolicy({ name, for: class Twin {}, fields: { id: true } });
    const typeDefs = 'type Twin { id: Int } type Query { twin: Twin }';
    await expect(startGraphql({ options: { typeDefs } })).rejects.toThrow(/named Twin/);
  });
});

describe("a field's own policy", () => {
  @ObjectType()
  class Writer {
    @Visible() @Field(() => String) name;
    @Visible() @text() town;
    @Visible({ allow: 'admin' }) @text() email;
  }
  const Byline = definePolicy({ name: 'byline', fields: { name: true, email: true } });

  @ObjectType()
  class Place {
    @text() city;
    @text() street;
  }
  const RoughPlace = definePolicy({ name: 'place', fields: { city: true } });

  @ObjectType()
  class Book {
    @Visible({ policy: Byline }) @Field(() => [[Writer]]) writers;
    @Visible() @Field(() => Writer) editor;
    @Visible({ policy: RoughPlace }) @Field(() => Place) place;
  }

  it("holds together with the type's, under that field only", async () => {
    const writer = { name: 'Ada', town: 'Bath', email: 'secret' };
    @Resolver()
    class Books {
      @Query(() => Book) book() {
        return { writers: [[writer]], editor: writer, place: { city: 'Bath', street: 'secret' } };
      }
    }
    const app = await startGraphql({ providers: [Books] });
    expect(
      (await app.data('{ book { writers { name town email } editor { town } place { city street } } }')).book,
    ).toEqual({
      writers: [[{ name: 'Ada', town: null, email: null }]],
      editor: { town: 'Bath' },
      place: { city: 'Bath', street: null },
    });
  });

  it('gets a warning if it hides a non-null field', async () => {
    definePolicy({ name: 'shop', for: class Shop {}, fields: { address: { policy: RoughPlace } } });
    const typeDefs =
      'type Address { city: String! street: String! } type Shop { address: Address } type Query { shop: Shop }';
    const resolvers = { Query: { shop: () => ({ address: { city: 'Bath', street: 'secret' } }) } };
    const { logged, ask } = await startGraphql({ options: { typeDefs, resolvers } });
    expect(logged.warn).toEqual([expect.stringMatching(/non-null: Address\.street\. /)]);
    expect((await ask('{ shop { address { street } } }')).data).toEqual({ shop: { address: null } });
  });
});

it('guards a type that has the name of a root type', async () => {
  class Subscription {}
  definePolicy({ name: 'subscription', for: Subscription, fields: { card: { allow: 'admin' } } });
  const typeDefs = 'type Subscription { card: String } type Query { plan: Subscription }';
  const app = await startGraphql({
    configure: withLoginMiddleware,
    options: { typeDefs, resolvers: { Query: { plan: () => ({ card: '1234' }) } } },
  });
  expect(await app.data('{ plan { card } }')).toEqual({ plan: { card: null } });
  expect(await app.data('{ plan { card } }', ADMIN)).toEqual({ plan: { card: '1234' } });
});

it('stops the boot if a driver keeps its schema to itself', async () => {
  class Secretive extends ApolloDriver {
    async generateSchema() {
      return null;
    }
    async start() {}
  }
  await expect(startGraphql({ options: { driver: Secretive } })).rejects.toThrow(/Secretive gave no schema/);
});

it.each([true, false])(
  'keeps the policy of a type that transformSchema renames (code-first: %s)',
  async (codeFirst) => {
    @ObjectType(`Tenant${codeFirst}`)
    class Tenant {
      @text() name;
      @text() email;
    }
    Object.defineProperty(Tenant, 'name', { value: `Tenant${codeFirst}` });
    definePolicy({
      name: 'tenant',
      for: Tenant,
      fields: { name: { get: () => 'for REST' }, email: { allow: 'admin' } },
    });
    @Resolver(() => Tenant)
    class Tenants {
      @Query(() => Tenant) tenant() {
        return { email: 'secret' };
      }
      @ResolveField(() => String) name() {
        return 'resolved';
      }
    }
    const transformSchema = (schema) =>
      mapSchema(schema, {
        [MapperKind.OBJECT_TYPE]: (type) => (type.name === Tenant.name ? renameType(type, 'Renamed') : type),
      });
    const typeDefs = `type ${Tenant.name} { name: String email: String } type Query { tenant: ${Tenant.name} }`;
    const { data } = await startGraphql({
      providers: [Tenants],
      options: { transformSchema, ...(!codeFirst && { typeDefs }) },
    });
    expect(await data('{ tenant { __typename name email } }')).toEqual({
      tenant: { __typename: 'Renamed', name: 'resolved', email: null },
    });
  },
);
