import { getDirective, MapperKind, mapSchema } from '@graphql-tools/utils';
import { ForbiddenException, Module } from '@nestjs/common';
import { Field, Int, ObjectType, Parent, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { Expose, Transform } from 'class-transformer';
import { defaultFieldResolver } from 'graphql';
import { definePolicy } from 'nestjs-fieldsets';
import { ADMIN } from '../support/app';
import { startGraphql, text } from '../support/graphql';
import { itWith } from '../support/nest-version';

describe('field middleware', () => {
  const shout = async (_, next) => (await next()).toUpperCase();
  const refuse = () => {
    throw new ForbiddenException();
  };
  const sign = async ({ source }, next) => `${await next()} of ${source.holder}, ${Object.keys(source)}`;
  const spy = jest.fn((_, next) => next());

  @ObjectType()
  class Card {
    #holder = 'Ada';
    number = '1234';
    get holder() {
      return this.#holder;
    }
    @text({ middleware: [sign] }) declare label;
  }
  definePolicy({ name: 'card', for: Card, fields: { label: { get: async () => 'card' } } });

  @ObjectType()
  class Account {
    @text({ middleware: [shout] }) stored;
    @text({ middleware: [shout] }) computed;
    @text({ middleware: [shout] }) batched;
    @text({ middleware: [shout] }) renamed;
    @text({ middleware: [refuse] }) refused;
    @text({ middleware: [spy] }) forbidden;
    @text({ middleware: [shout] }) get derived() {
      return `${this.stored} twice`;
    }
  }
  definePolicy({
    name: 'account',
    for: Account,
    fields: {
      stored: true,
      computed: { get: async () => 'computed' },
      batched: { batch: (accounts) => accounts.map(() => 'batched') },
      renamed: { from: 'stored' },
      refused: { get: () => 'secret' },
      forbidden: { allow: 'admin' },
      derived: true,
    },
  });

  @ObjectType()
  class Bank {
    @Expose() @text({ middleware: [refuse] }) get iban() {
      return 'secret';
    }
    @Transform(({ value }) => value.slice(0, 2)) @text({ middleware: [shout] }) code = 'absecret';
  }

  @Resolver()
  class Accounts {
    @Query(() => Account) account() {
      return Object.freeze({ stored: 'stored', computed: 'secret', renamed: 'secret', forbidden: 'pin' });
    }
    @Query(() => Bank) bank() {
      return new Bank();
    }
    @Query(() => Card) card() {
      return new Card();
    }
  }

  let app;
  beforeAll(async () => (app = await startGraphql({ providers: [Accounts] })));

  it('gets the value that the policy gives, however it is read', async () => {
    expect(await app.data('{ account { stored computed batched renamed derived } bank { code } }')).toEqual({
      account: {
        stored: 'STORED',
        computed: 'COMPUTED',
        batched: 'BATCHED',
        renamed: 'STORED',
        derived: 'STORED TWICE',
      },
      bank: { code: 'AB' },
    });
  });

  it('can refuse a computed field or a getter', async () => {
    const { data, errors } = await app.ask('{ account { refused } bank { iban } }');
    expect(data).toEqual({ account: { refused: null }, bank: { iban: null } });
    expect(errors.map(({ message }) => message)).toEqual(['Forbidden', 'Forbidden']);
  });

  it('sees the rest of the parent', async () => {
    expect(await app.data('{ card { label } }')).toEqual({ card: { label: 'card of Ada, number' } });
  });

  it('does not run for a forbidden field', async () => {
    expect(await app.data('{ account { forbidden } }')).toEqual({ account: { forbidden: null } });
    expect(spy).not.toHaveBeenCalled();
    expect(await app.data('{ account { forbidden } }', ADMIN)).toEqual({ account: { forbidden: 'pin' } });
  });
});

describe('a schema-first app', () => {
  class Pet {}
  definePolicy({
    name: 'pet',
    for: Pet,
    fields: { name: true, chip: { get: () => 'masked' }, vet: { allow: 'admin' }, age: { get: () => 'for REST' } },
  });
  const start = (pet, options) =>
    startGraphql({
      options: {
        typeDefs: `directive @upper on FIELD_DEFINITION
          type Pet { name: String @upper chip: String @upper vet: String @upper age: String }
          type Toy { name: String }
          type Query { pet: Pet toy: Toy }`,
        resolvers: { Query: { pet: () => pet, toy: () => pet }, Pet: { age: ({ age }) => `${age} years` } },
        ...options,
      },
    });

  it("runs a directive on the policy's value, and not on the stored one", async () => {
    const transformSchema = (schema) =>
      mapSchema(schema, {
        [MapperKind.OBJECT_FIELD]: ({ resolve = defaultFieldResolver, ...field }) =>
          getDirective(schema, field, 'upper') && { ...field, resolve: (...call) => resolve(...call).toUpperCase() },
      });
    const app = await start({ name: 'Rex', chip: 'secret', vet: 'secret' }, { transformSchema });
    expect(await app.data('{ pet { name chip vet } }')).toEqual({ pet: { name: 'REX', chip: 'MASKED', vet: null } });
  });

  it('gives the stored value to a resolver from the `resolvers` option', async () => {
    const app = await start({ age: 3 }, {});
    expect(await app.data('{ pet { age } }')).toEqual({ pet: { age: '3 years' } });
  });

  it('keeps a `fieldResolver`, which cannot read past the policy', async () => {
    const fieldResolver = (source, _args, _context, { fieldName }) => source[fieldName.toUpperCase()];
    const app = await start({ NAME: 'Rex', CHIP: 'secret', VET: 'secret' }, { fieldResolver });
    expect(await app.data('{ toy { name } pet { name chip vet } }')).toEqual({
      toy: { name: 'Rex' },
      pet: { name: 'Rex', chip: 'masked', vet: null },
    });
  });

  it('lets a `fieldResolver` change a computed value', async () => {
    const fieldResolver = (...call) => `<${defaultFieldResolver(...call)}>`;
    const app = await start({ chip: 'secret' }, { fieldResolver });
    expect(await app.data('{ pet { chip } }')).toEqual({ pet: { chip: '<masked>' } });
  });
});

describe('a named @ResolveField', () => {
  @ObjectType()
  class Author {
    @Field(() => Int) id;
    @text() bio;
  }
  definePolicy({
    name: 'author',
    for: Author,
    fields: {
      id: true,
      posts: true,
      drafts: { allow: 'admin' },
      findDrafts: true,
      getAwards: true,
      bio: { get: () => 'for REST' },
    },
  });

  @ObjectType()
  class Poet extends Author {}

  @Resolver(() => Author)
  class Authors {
    @Query(() => Poet) poet() {
      return {};
    }
    @Query(() => Author) author() {
      return { id: 1, bio: 'stored' };
    }
    @ResolveField('posts', () => [String], { nullable: true }) getPosts() {
      return ['post'];
    }
    @ResolveField(() => [String], { name: 'drafts', nullable: true }) findDrafts() {
      return ['draft'];
    }
    @ResolveField('awards', () => [String]) getAwards() {
      return ['award'];
    }
    @ResolveField('bio', () => String, { nullable: true }) getBio(@Parent() { bio }) {
      return `${bio} bio`;
    }
  }

  itWith('inherited field resolvers')('keeps its name in a subclass', async () => {
    const app = await startGraphql({ providers: [Authors] });
    expect(await app.data('{ poet { posts drafts } }')).toEqual({ poet: { posts: ['post'], drafts: null } });
  });

  it("does not take the place of the policy's `get` in a schema that leaves its module out", async () => {
    @Resolver()
    class Visitors {
      @Query(() => Author) visitor() {
        return { bio: 'secret' };
      }
    }
    @Module({ providers: [Visitors] })
    class Public {}
    const app = await startGraphql({ providers: [Authors], imports: [Public], options: { include: [Public] } });
    expect(await app.data('{ visitor { bio } }')).toEqual({ visitor: { bio: 'for REST' } });
  });

  it("goes by its name in the schema, or else by its method's", async () => {
    const app = await startGraphql({ providers: [Authors] });
    expect(await app.data('{ author { posts drafts awards bio } }')).toEqual({
      author: { posts: ['post'], drafts: null, awards: ['award'], bio: 'stored bio' },
    });
    expect(await app.data('{ author { drafts } }', ADMIN)).toEqual({ author: { drafts: ['draft'] } });
  });
});
