import {
  createUnionType,
  Field,
  Int,
  InterfaceType,
  Mutation,
  ObjectType,
  Query,
  ResolveField,
  Resolver,
  Subscription,
} from '@nestjs/graphql';
import { allOf, definePolicy, not, oneOf, owner, Resource, roleIn, signedIn, Visible } from 'nestjs-fieldsets';
import { ADMIN } from '../support/app';
import { startGraphql, SUBSCRIPTIONS, text } from '../support/graphql';

const nullable = { nullable: true };

describe('rules', () => {
  const load = jest.fn(async () => ['granted']);
  const bonus = jest.fn(() => 'bonus');
  const loadMentors = jest.fn((workers) => workers.map(({ id }) => worker(id + 1)));
  const isGranted = async (_, { field, once }) => (await once('grants', load)).includes(field);

  @ObjectType()
  class Worker {
    @Visible({ allow: roleIn('orgId', 'hr') }) @text() salary;
    @Visible({ allow: owner('team.leads') }) @text() review;
    @Visible({ allow: allOf(signedIn, not(owner('id'))) }) @text() gift;
    @Visible({ allow: owner('id'), otherwise: ({ phone }) => `…${phone.slice(-2)}` }) @Field(() => String) phone;
    @Visible({ allow: 'admin', otherwise: 'ask HR' }) bonus;
    @Visible({ allow: isGranted }) @text() granted;
    @Visible({ allow: isGranted }) @text() withheld;
    @Visible({ allow: (_, { hasRole }) => hasRole('editor') }) @text() note;
    @Visible({ allow: (worker) => worker.isFirst }) @text() badge;
    @Visible({ get: (worker) => String(worker.isFirst) }) @text() first;
    @Visible({ allow: not(owner('missing')) }) @text() doubt;
    @Visible({ allow: () => Promise.reject(new Error('No database')) }) @text() broken;
    @Visible({ batch: () => ['one'] }) @text() short;
    @Visible({ batch: loadMentors }) @Field(() => Worker) mentor;
    @Visible({ optIn: true }) @text() extra;
    get isFirst() {
      return this.id === 1;
    }
  }

  const stored = ['salary', 'review', 'gift', 'granted', 'withheld', 'note', 'badge', 'doubt', 'broken', 'extra'];
  const worker = (id) => ({
    ...Object.fromEntries(stored.map((name) => [name, name])),
    id,
    orgId: id * 10,
    phone: '5551234',
    team: { leads: [{ id: id + 6 }] },
  });

  @Resolver(() => Worker)
  class Workers {
    @Query(() => [Worker]) workers() {
      return [1, 2].map(worker);
    }
    @ResolveField(() => String) bonus() {
      return bonus();
    }
  }

  let app;
  beforeAll(async () => {
    const viewer = (context) => ({ roles: [], ...context.getArgByIndex(2).req.user });
    app = await startGraphql({ providers: [Workers], fieldsets: { viewer, hierarchy: { admin: ['editor', 'hr'] } } });
  });
  const column = async (field, user = undefined) =>
    (await app.data(`{ workers { ${field} } }`, user)).workers.map((row) => row[field]);

  it.each([
    ['roleIn', 'salary', { id: 9, rolesIn: { 20: ['hr'], 10: ['cook'] } }, [null, 'salary']],
    ['roleIn, with the hierarchy', 'salary', { id: 9, rolesIn: { 10: ['admin'] } }, ['salary', null]],
    ['an owner through a relation and a list', 'review', { id: 7 }, ['review', null]],
    ['allOf and not', 'gift', { id: 1 }, [null, 'gift']],
    ['allOf, for a guest', 'gift', undefined, [null, null]],
    ['not, of a key that is missing', 'doubt', { id: 1 }, [null, null]],
    ['a mask', 'phone', { id: 2 }, ['…34', '5551234']],
    ['a mask, for a guest', 'phone', undefined, ['…34', '…34']],
    ['hasRole', 'note', { roles: ['admin'] }, ['note', 'note']],
    ['hasRole, without the role', 'note', { roles: ['hr'] }, [null, null]],
    ["a rule that reads a getter of a plain row's class", 'badge', undefined, ['badge', null]],
    ['a `get` that does', 'first', undefined, ['true', 'false']],
    ['an opt-in field', 'extra', undefined, ['extra', 'extra']],
  ])('%s', async (_, field, user, expected) => {
    expect(await column(field, user)).toEqual(expected);
  });

  it('sends a mask without running the resolver', async () => {
    expect(await column('bonus')).toEqual(['ask HR', 'ask HR']);
    expect(bonus).not.toHaveBeenCalled();
    expect(await column('bonus', { roles: ['admin'] })).toEqual(['bonus', 'bonus']);
  });

  it("gives a rule the policy's name for the field, and runs `once` once for each query", async () => {
    for (const calls of [1, 2]) {
      expect((await app.data('{ workers { alias: granted withheld } }')).workers).toEqual(
        Array(2).fill({ alias: 'granted', withheld: null }),
      );
      expect(load).toHaveBeenCalledTimes(calls);
    }
  });

  it('fails the field when a rule throws, and logs the policy and the field', async () => {
    const { data, errors } = await app.ask('{ workers { broken } }');
    expect([data.workers[0], errors[0].message]).toEqual([{ broken: null }, 'No database']);
    expect(app.logged.error.join()).toMatch(/worker\.broken/);
  });

  it('calls a batch once for each alias, with what the query selects there', async () => {
    await app.data('{ workers { a: mentor { extra salary } b: mentor { first } } }');
    expect(loadMentors.mock.calls.map(([workers, { fields }]) => [workers.length, String(fields)])).toEqual([
      [2, 'extra'],
      [2, 'first'],
    ]);
  });

  it('refuses a batch of the wrong length', async () => {
    const { data, errors } = await app.ask('{ workers { short } }');
    expect(data.workers).toEqual([{ short: null }, { short: null }]);
    expect(errors[0].message).toMatch(/worker\.short gave 1 values for 2 records/);
  });
});

describe('a hidden record', () => {
  const isPublished = jest.fn(async ({ draft }) => !draft);

  @InterfaceType({ resolveType: ({ kind }) => kind })
  class Node {
    @Field(() => Int) id;
  }

  @ObjectType({ implements: () => [Node] })
  @Resource('article', { allow: ['admin', isPublished] })
  class Article {
    @Visible() id;
    @Visible() @text() title;
  }

  @InterfaceType({ resolveType: ({ kind }) => kind })
  @Resource('owned', { allow: owner('ownerId') })
  class Owned {
    @Visible() @Field(() => Int) id;
  }

  @ObjectType({ implements: () => [Owned] })
  class Diary {
    @text() entry;
  }

  @ObjectType({ implements: () => [Node] })
  class Tag {}

  @Resource('retired', { allow: 'admin' })
  class RetiredTag {
    kind = 'Tag';
    @Visible() id = 9;
  }

  const kinds = oneOf(({ kind }) => kind, {
    Tag: definePolicy({ name: 'ownTag', allow: owner('id'), fields: { id: true } }),
    Article,
  });

  @ObjectType()
  class Shelf {
    @Visible() @Field(() => Article, nullable) pinned;
    @Visible({ get: () => [[draft, published]] }) @Field(() => [[Article]]) rows;
    @Visible({ policy: kinds }) @Field(() => [Node]) mine;
  }

  const Hit = createUnionType({ name: 'Hit', types: () => [Article, Tag], resolveType: async ({ kind }) => kind });
  const published = { kind: 'Article', id: 1 };
  const draft = { kind: 'Article', id: 2, draft: true };
  const tag = { kind: 'Tag', id: 3 };

  @Resolver()
  class Library {
    @Query(() => [Article]) articles() {
      return [draft, Promise.resolve(draft), published];
    }
    @Query(() => Shelf) shelf() {
      return { pinned: draft, mine: [tag, draft, published] };
    }
    @Query(() => [Hit]) search() {
      return new Set([draft, tag, published]);
    }
    @Query(() => [Node]) nodes() {
      return [draft, tag, new RetiredTag()];
    }
    @Query(() => [Diary]) diaries() {
      return [1, 2].map((id) => ({ id, ownerId: id, entry: 'dear' }));
    }
    @Query(() => Article, nullable) maybe() {
      return draft;
    }
    @Mutation(() => Article) edit() {
      return draft;
    }
    @Subscription(() => Article, nullable) async *saved() {
      yield* [{ saved: draft }, { saved: published }];
    }
  }

  let app;
  beforeAll(async () => {
    const options = { ...SUBSCRIPTIONS, buildSchemaOptions: { orphanedTypes: [Tag] } };
    app = await startGraphql({ providers: [Library], options });
  });
  const ids = (...all) => all.map((id) => ({ id }));

  it('is left out of a list, and null in a single field', async () => {
    const query = '{ articles { id } maybe { __typename } shelf { pinned { id } rows { id } } }';
    expect(await app.data(query)).toEqual({ articles: ids(1), maybe: null, shelf: { pinned: null, rows: [ids(1)] } });
    expect(await app.data(query, ADMIN)).toEqual({
      articles: ids(2, 2, 1),
      maybe: { __typename: 'Article' },
      shelf: { pinned: { id: 2 }, rows: [ids(2, 1)] },
    });
  });

  it('is left out of a union', async () => {
    expect((await app.data('{ search { __typename } }')).search).toEqual([
      { __typename: 'Tag' },
      { __typename: 'Article' },
    ]);
  });

  it("is left out of an interface, by its type's policy or its own class's", async () => {
    expect((await app.data('{ nodes { id } }')).nodes).toEqual(ids(3));
    expect((await app.data('{ nodes { id } }', ADMIN)).nodes).toEqual(ids(2, 3, 9));
  });

  it('is hidden by the policy of an interface that its type implements', async () => {
    expect((await app.data('{ diaries { id entry } }', { id: 2 })).diaries).toEqual([{ id: 2, entry: 'dear' }]);
  });

  it('is hidden by the policy that its field declares', async () => {
    expect((await app.data('{ shelf { mine { id } } }')).shelf.mine).toEqual(ids(1));
    expect((await app.data('{ shelf { mine { id } } }', { id: 3 })).shelf.mine).toEqual(ids(3, 1));
  });

  it('is null in the event of a subscription', async () => {
    expect(await app.subscribe('subscription { saved { id } }')).toEqual([
      { data: { saved: null } },
      { data: { saved: { id: 1 } } },
    ]);
  });

  it('is "Not Found" in a root field that cannot be null', async () => {
    const { data, errors } = await app.ask('mutation { edit { id } }');
    expect([data, errors[0].message, errors[0].extensions.status]).toEqual([null, 'Not Found', 404]);
  });

  it('has its rule asked once, however many fields are selected', async () => {
    isPublished.mockClear();
    await app.data('{ search { ... on Article { id title } } }');
    expect(isPublished.mock.calls.map(([{ id }]) => id)).toEqual([2, 1]);
  });

  it('gets a warning in any other field that cannot be null', async () => {
    const typeDefs = 'type Article { id: Int } type Edge { node: Article! all: [Article!]! } type Query { edge: Edge }';
    const { logged } = await startGraphql({ options: { typeDefs } });
    expect(logged.warn).toEqual([expect.stringMatching(/non-null: Edge\.node\. /)]);
  });
});

it('stops the boot if a non-null field has null for its mask', async () => {
  definePolicy({ name: 'badge', for: class Badge {}, fields: { code: { allow: 'admin', otherwise: null } } });
  const typeDefs = 'type Badge { code: String! } type Query { badge: Badge }';
  await expect(startGraphql({ options: { typeDefs } })).rejects.toThrow(/non-null: Badge\.code\. /);
});

it('finds the viewer with `fromUser`, which a guest skips', async () => {
  @ObjectType()
  class Vault {
    @Visible({ allow: 'admin' }) @text() code;
  }
  @Resolver()
  class Vaults {
    @Query(() => Vault) vault() {
      return { code: '1234' };
    }
  }
  const fromUser = async ({ groups }) => ({ roles: groups });
  const app = await startGraphql({ providers: [Vaults], fieldsets: { fromUser } });
  expect(await app.data('{ vault { code } }', { groups: ['admin'] })).toEqual({ vault: { code: '1234' } });
  expect(await app.data('{ vault { code } }')).toEqual({ vault: { code: null } });
});
