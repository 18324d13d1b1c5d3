import {
  BadRequestException,
  ClassSerializerInterceptor as NestSerializer,
  Injectable,
  Scope,
  SerializeOptions,
  UseInterceptors,
} from '@nestjs/common';
import { APP_INTERCEPTOR, Reflector } from '@nestjs/core';
import { Field, Int, ObjectType, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { Exclude, Expose, Transform, Type } from 'class-transformer';
import { GraphQLScalarType } from 'graphql';
import { Serialize, Visible } from 'nestjs-fieldsets';
import { ClassSerializerInterceptor } from 'nestjs-fieldsets/class-transformer';
import { tap } from 'rxjs';
import { ADMIN } from '../support/app';
import { startGraphql, text } from '../support/graphql';
import { mapping } from '../support/routes';

const Json = new GraphQLScalarType({ name: 'Json' });

/** It has a policy, and the type that it is sent as has none. */
class Entity {
  @Visible() name = 'Ada';
  @Visible({ allow: 'admin' }) email = 'secret';
  @Visible({ allow: 'admin', json: true }) home = { name: 'secret' };
}
@ObjectType()
class Dto {
  @text() name;
  @text() email;
  @Field(() => Dto, { nullable: true }) home;
}

@ObjectType()
class Member {
  @Visible() @text() name = 'Ada';
  @Visible({ allow: 'admin' }) @text() email = 'secret';
}

class Supplier {
  @Exclude() email;
}
@ObjectType()
class Product {
  @Transform(({ value }) => value / 100) @Field(() => Int) price = 50_000;
  @Expose({ name: 'label' }) title = 'Tea';
  @text() declare label;
  @Exclude() @text() cost = 'secret';
  @Expose({ groups: ['staff'] }) @text() stock = 'low';
  @Expose({ until: 2 }) @text() legacy = 'old';
  @Type(() => Supplier) @Field(() => Dto) supplier = { name: 'Ada', email: 'secret' };
  @Type(() => Supplier) @Field(() => Json) raw = { name: 'Ada', email: 'secret' };
  @text() _note = 'note';
}

@ObjectType()
class Card {
  @Transform(({ value }) => value.slice(-4)) @text() number = 'secret-1234';
  toJSON() {
    return { number: this.number };
  }
}

@Resolver(() => Product)
class Queries {
  @Query(() => Card) card() {
    return new Card();
  }
  @Query(() => Json) wallet() {
    return { card: new Card() };
  }
  @Query(() => Product) product() {
    return new Product();
  }
  @SerializeOptions({ groups: ['staff'], version: 2 }) @Query(() => Product) forStaff() {
    return new Product();
  }
  @ResolveField(() => Product) related() {
    return new Product();
  }
  @Query(() => [Dto]) dtos() {
    return [new Entity()];
  }
  @Query(() => Json, { nullable: true }) json() {
    return { owner: new Entity() };
  }
  @Query(() => Member) member() {
    return new Member();
  }
}

const start = (interceptors, rest = {}) =>
  startGraphql({ providers: [Queries], configure: (app) => app.useGlobalInterceptors(...interceptors), ...rest });
const dropIn = (options = {}) => new ClassSerializerInterceptor(new Reflector(), options);
const copier = mapping((value) => JSON.parse(JSON.stringify(value)));

describe('the drop-in on a resolver', () => {
  const all = 'price label cost stock legacy supplier { name email } raw';
  const QUERY = `{ product { ${all} } forStaff { ${all} } }`;

  it.each([
    ['alone', () => start([dropIn()])],
    ['bound twice', () => start([dropIn(), dropIn()])],
    ['outside another interceptor', () => start([dropIn(), mapping((value) => value)])],
    ['as the option', () => start([], { fieldsets: { classTransformer: true } })],
  ])("sends what Nest's serializer does: %s", async (_, startOurs) => {
    const nest = await start([new NestSerializer(new Reflector())], { fieldsets: false });
    const ours = await startOurs();
    const expected = await nest.data(QUERY);
    expect(expected).toMatchObject({ product: { price: 500, stock: null }, forStaff: { stock: 'low', legacy: null } });
    expect(await ours.data(QUERY)).toEqual(expected);
    expect(ours.logged.warn).toEqual([]);
  });

  it.each([
    ['alone', () => start([dropIn()])],
    ['as the option', () => start([], { fieldsets: { classTransformer: true } })],
  ])('applies the @Transform of a class that has a toJSON: %s', async (_, startOurs) => {
    const card = { number: '1234' };
    expect(await (await startOurs()).data('{ card { number } wallet }')).toEqual({ card, wallet: { card } });
  });

  it.each([
    ['alone', [dropIn()], {}],
    ['as the option', [], { classTransformer: true }],
  ])("keeps to a toJSON in an exception's body: %s", async (_, interceptors, fieldsets) => {
    class Account {
      token = 'secret';
      toJSON() {
        return { id: 1 };
      }
    }
    @Resolver()
    class Failing {
      @Query(() => String) fail() {
        throw new BadRequestException({ statusCode: 400, message: 'No', account: new Account() });
      }
    }
    const { ask } = await start(interceptors, { providers: [Failing], fieldsets });
    const { errors } = await ask('{ fail }');
    expect(errors[0].extensions.originalError.account).toEqual({ id: 1 });
  });

  it("keeps an instance's policy", async () => {
    const { data } = await start([dropIn()]);
    expect(await data('{ dtos { name email } json }')).toEqual({
      dtos: [{ name: 'Ada', email: null }],
      json: { owner: { name: 'Ada' } },
    });
  });

  it('holds to the options that a request-scoped subclass gives it', async () => {
    @Injectable({ scope: Scope.REQUEST })
    class Versioned extends ClassSerializerInterceptor {
      constructor(reflector: Reflector) {
        super(reflector, { version: 2 });
      }
    }
    const { data } = await start([], { providers: [Queries, { provide: APP_INTERCEPTOR, useClass: Versioned }] });
    expect(await data('{ product { price legacy } }')).toEqual({ product: { price: 500, legacy: null } });
  });

  it("does not pass a root field's groups to a field resolver that has a serializer of its own", async () => {
    const { data } = await start([dropIn()], { options: { fieldResolverEnhancers: ['interceptors'] } });
    expect(await data('{ product { related { price } } forStaff { stock related { stock } } }')).toEqual({
      product: { related: { price: 500 } },
      forStaff: { stock: 'low', related: { stock: null } },
    });
  });

  it('applies each @Transform once where only a field resolver has it', async () => {
    @Resolver(() => Product)
    class Related {
      @Query(() => Product) product() {
        return new Product();
      }
      @UseInterceptors(ClassSerializerInterceptor) @ResolveField(() => Product) related() {
        return new Product();
      }
      @UseInterceptors(ClassSerializerInterceptor) @ResolveField(() => [Card]) cards() {
        return [new Card()];
      }
    }
    const { data } = await start([], { providers: [Related], options: { fieldResolverEnhancers: ['interceptors'] } });
    expect(await data('{ product { related { price } cards { number } } }')).toEqual({
      product: { related: { price: 500 }, cards: [{ number: '1234' }] },
    });
  });

  it('shows an interceptor outside it the copy, as before', async () => {
    const seen = [];
    const logger = { intercept: (_, next) => next.handle().pipe(tap((value) => seen.push(value))) };
    await (await start([logger, dropIn()])).data('{ product { cost } }');
    expect(seen).toEqual([expect.objectContaining({ label: 'Tea' })]);
    expect(seen[0]).not.toHaveProperty('cost');
  });

  it.each([
    ['the drop-in with options that the schema has no use for', () => dropIn({ excludePrefixes: ['_'] })],
    ["Nest's own class", () => new NestSerializer(new Reflector(), { excludePrefixes: ['_'] })],
  ])('still runs, with one warning, if it is %s', async (_, serializer) => {
    const { data, logged } = await start([serializer()]);
    expect(logged.warn).toEqual([expect.stringMatching(/Queries\.card .* runs twice.* `classTransformer`/)]);
    expect(await data('{ product { _note } }')).toEqual({ product: { _note: null } });
  });
});

describe.each([
  ['a JSON round trip', copier],
  ["Nest's serializer", new NestSerializer(new Reflector())],
])('a copy made by %s', (_, interceptor) => {
  let app;
  beforeAll(async () => (app = await start([interceptor])));

  it.each([
    ['{ dtos { email } }', 'Queries.dtos copied entity.email'],
    ['{ dtos { other: home { name } } }', 'Queries.dtos copied entity.home'],
    ['{ json }', 'Queries.json copied entity.email'],
  ])('fails %s', async (query, message) => {
    const body = await app.ask(query);
    expect(body.errors).toEqual([expect.objectContaining({ message: expect.stringContaining(message) })]);
    expect(JSON.stringify(body)).not.toContain('secret');
  });

  it('is sent where the viewer may see all that was asked for', async () => {
    expect(await app.data('{ dtos { name } }')).toEqual({ dtos: [{ name: 'Ada' }] });
    expect(await app.data('{ dtos { email } }', ADMIN)).toEqual({ dtos: [{ email: 'secret' }] });
  });

  it("is filtered by its type's policy", async () => {
    expect(await app.data('{ member { name email } }')).toEqual({ member: { name: 'Ada', email: null } });
  });
});

it('sends what an interceptor builds from an instance, if that is safe', async () => {
  @Resolver()
  class Masking {
    @UseInterceptors(mapping(({ name }) => ({ name, email: '***' }))) @Query(() => Dto) masked() {
      return new Entity();
    }
  }
  const { data } = await startGraphql({ providers: [Masking] });
  expect(await data('{ masked { name email } }')).toEqual({ masked: { name: 'Ada', email: '***' } });
});

it('warns once at boot of every resolver that @Serialize gives a policy', async () => {
  @Resolver()
  class OnMethods {
    @Serialize(Entity) @Query(() => Dto) declared() {}
    @Serialize() @Query(() => Dto) undeclared() {}
  }
  @Serialize(Entity)
  @Resolver(() => Member)
  class OnClass {
    @Query(() => Member) root() {}
    @ResolveField(() => Dto, { nullable: true }) field() {}
    helper() {}
  }
  const { logged } = await startGraphql({ providers: [OnMethods, OnClass] });
  expect(logged.warn).toEqual([
    expect.stringContaining('not applied to: OnMethods.declared, OnClass.root, OnClass.field. Give the policy'),
  ]);
});

it('warns of @Serialize on a resolver in an app that has neither of our modules', async () => {
  @Resolver()
  class Bare {
    @Serialize(Entity) @Query(() => Dto) declared() {}
  }
  const { logged } = await startGraphql({ providers: [Bare], fieldsets: false });
  expect(logged.warn).toEqual([expect.stringContaining('not applied to Bare.declared')]);
});
