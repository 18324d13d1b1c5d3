import { mapSchema, MapperKind } from '@graphql-tools/utils';
import { ApolloDriver } from '@nestjs/apollo';
import { HttpAdapterHost, Reflector } from '@nestjs/core';
import { Field, GraphQLModule, GraphQLSchemaHost, ObjectType, Query, Resolver } from '@nestjs/graphql';
import { MercuriusDriver } from '@nestjs/mercurius';
import { Transform } from 'class-transformer';
import { definePolicy, FieldsetsModule } from 'nestjs-fieldsets';
import { ClassSerializerInterceptor } from 'nestjs-fieldsets/class-transformer';
import { FieldsetsGraphQLModule } from 'nestjs-fieldsets/graphql';
import { ADMIN, as, startApp } from '../support/app';
import { startGraphql, text } from '../support/graphql';
import { mapping } from '../support/routes';

@ObjectType()
class Contact {
  @text() phone;
}
@ObjectType()
class Shop {
  @text() name;
  @Field(() => Contact, { nullable: true }) contact;
}
const ContactPolicy = definePolicy({ name: 'contact', fields: { phone: { allow: 'admin' } } });
definePolicy({
  name: 'shop',
  for: Shop,
  allow: ({ open }) => open,
  fields: { name: { get: ({ name }) => `${name}!` }, contact: { policy: ContactPolicy } },
});

@ObjectType()
class Price {
  @Transform(({ value }) => `${value}!`) @text() amount = '5';
  @text() note = 'secret';
}

@ObjectType('Shop')
class UnusedShop {}
definePolicy({ name: 'unusedShop', for: UnusedShop, fields: {} });

@Resolver()
class Queries {
  @Query(() => [Shop]) shops() {
    return [true, false].map((open) => ({ open, name: 'Tea', contact: { phone: 'secret' } }));
  }
  @Query(() => Price) price() {
    return new Price();
  }
}

const QUERY = '{ shops { name contact { phone } } }';
const shopsWith = (phone) => ({ data: { shops: [{ name: 'Tea!', contact: { phone } }] } });

const wrapResolvers = (schema) =>
  mapSchema(schema, {
    [MapperKind.OBJECT_FIELD]: (field) => ({ ...field, resolve: (...call) => field.resolve(...call) }),
  });

describe('on Mercurius, policies hold', () => {
  const shops = () => new Queries().shops();

  it.each([
    ['with its jit', { jit: 1 }, () => {}],
    ['with schemaTransforms', { schemaTransforms: [(schema) => mapSchema(schema)] }, () => {}],
    ['once, after a plugin has wrapped every resolver', {}, (server) => server.transformSchema(wrapResolvers)],
    [
      'with a loader',
      { loaders: { Shop: { contact: async (queries) => queries.map(({ obj }) => obj.contact) } } },
      () => {},
    ],
    ['after the schema is extended', {}, (server) => server.extendSchema('extend type Query { more: Int }')],
    [
      'where a hook gives each operation a schema of its own',
      {},
      (server) => server.addHook('preExecution', async (schema) => ({ schema: wrapResolvers(schema) })),
    ],
    ['after a resolver is replaced', {}, (server) => server.defineResolvers({ Query: { shops } })],
  ])('%s', async (_, options, change) => {
    const graphql = GraphQLModule.forRoot({ driver: MercuriusDriver, autoSchemaFile: true, ...options });
    const imports = [FieldsetsModule.forRoot(), FieldsetsGraphQLModule, graphql];
    const configure = (nest) =>
      nest
        .getHttpAdapter()
        .getInstance()
        .addHook('onRequest', async (request) => {
          request.user = JSON.parse(request.headers.authorization ?? 'null');
        });
    const { app, http } = await startApp({ platform: 'fastify', imports, providers: [Queries], configure });
    change(app.get(HttpAdapterHost).httpAdapter.getInstance().graphql);

    for (const user of [ADMIN, undefined, ADMIN, undefined]) {
      const { body } = await http.post('/graphql').set(as(user)).send({ query: QUERY });
      expect(body).toEqual(shopsWith(user ? 'secret' : null));
    }
  });
});

describe('a driver that serves a copy of the schema', () => {
  const serving = (copy) =>
    class extends ApolloDriver {
      start(options) {
        return super.start({ ...options, schema: copy(options.schema) });
      }
    };

  it.each([
    ['as it is', (schema) => mapSchema(schema)],
    ['with every resolver wrapped', wrapResolvers],
  ])('keeps the policies, if the copy is %s', async (_, copy) => {
    const { ask } = await startGraphql({ providers: [Queries], options: { driver: serving(copy) } });
    for (const user of [undefined, ADMIN]) expect(await ask(QUERY, user)).toEqual(shopsWith(user ? 'secret' : null));
  });

  describe("where the resolvers are not Nest's", () => {
    definePolicy({ name: 'safe', for: class Safe {}, fields: { code: { allow: 'admin' } } });
    const start = (copy) =>
      startGraphql({
        options: {
          driver: serving(copy),
          typeDefs: 'type Safe { code: String } type Query { safe: Safe }',
          resolvers: { Query: { safe: () => ({ code: 'secret' }) } },
        },
      });
    const replacing = (name, resolve) => (schema) =>
      mapSchema(schema, { [MapperKind.OBJECT_FIELD]: (field, key) => (key === name ? { ...field, resolve } : field) });

    it.each([
      ['as it is', (schema) => mapSchema(schema)],
      ['with a resolver of its own', replacing('code', () => 'secret')],
    ])('keeps the policies, if the copy is %s', async (_, copy) => {
      expect(await (await start(copy)).data('{ safe { code } }')).toEqual({ safe: { code: null } });
    });

    it('fails below a root field whose guard the copy lost', async () => {
      const { ask } = await start(replacing('safe', () => ({ code: 'secret' })));
      const { data, errors } = await ask('{ safe { code } }');
      expect([data.safe.code, errors[0].message]).toEqual([null, expect.stringContaining('No policy was applied')]);
    });
  });

  it('fails the request, if it was copied before it was guarded', async () => {
    let early;
    const transformSchema = (schema) => {
      early = mapSchema(schema);
      return schema;
    };
    const { ask } = await startGraphql({
      providers: [Queries],
      options: { driver: serving(() => early), transformSchema },
    });
    const { data, errors } = await ask(QUERY);
    expect([data, errors[0].message]).toEqual([
      null,
      expect.stringContaining('No policy was applied to Queries.shops'),
    ]);
  });
});

it('leaves hidden records out of an async iterable, which some servers take for a list', async () => {
  async function* shops() {
    yield* new Queries().shops();
  }
  @Resolver()
  class Streaming {
    @Query(() => [Shop]) shops() {
      return shops();
    }
  }
  const { app, ask } = await startGraphql({ providers: [Streaming] });
  const field = app.get(GraphQLSchemaHost).schema.getQueryType().getFields().shops;
  const { resolve } = field;
  field.resolve = async (...call) => {
    const items = [];
    for await (const item of await resolve(...call)) items.push(item);
    return items;
  };
  expect(await ask(QUERY)).toEqual(shopsWith(null));
});

it('takes the class that the resolvers lead to, where another has the same type name', async () => {
  expect(await (await startGraphql({ providers: [Queries] })).ask(QUERY)).toEqual(shopsWith(null));
});

it('stops the boot if nothing tells two such classes apart', async () => {
  const typeDefs = 'type Shop { name: String } type Query { shop: Shop }';
  await expect(startGraphql({ options: { typeDefs } })).rejects.toThrow(/Shop could be any of 2 classes/);
});

describe('an interceptor outside the class serializer', () => {
  const start = (change) =>
    startGraphql({
      providers: [Queries],
      configure: (app) => app.useGlobalInterceptors(mapping(change), new ClassSerializerInterceptor(new Reflector())),
    });

  it('leaves a @Transform applied once if it passes the result on', async () => {
    const { data, logged } = await start((price) => price);
    expect([await data('{ price { amount } }'), logged.warn]).toEqual([{ price: { amount: '5!' } }, []]);
  });

  it('has what it changes in place sent, with a warning', async () => {
    const { data, logged } = await start((price) => Object.assign(price, { note: null }));
    expect(await data('{ price { note } }')).toEqual({ price: { note: null } });
    expect(logged.warn).toEqual([expect.stringContaining('runs twice')]);
  });
});
