import { SerializeOptions } from '@nestjs/common';
import { Args, Field, Int, ObjectType, Query, Resolver } from '@nestjs/graphql';
import { Exclude, Expose } from 'class-transformer';
import { definePolicy, Fields, is, not, owner, pickFields, Serialize } from 'nestjs-fieldsets';
import { findOneOrFail, findPage, resolveWhere } from 'nestjs-fieldsets/orm';
import { paginate } from 'nestjs-paginate';
import { ADMIN } from '../../../../e2e/support/app';
import { startGraphql } from '../../../../e2e/support/graphql';
import { respond } from '../../../support/helpdesk/respond';
import { ANN, BOB, serveRoute, useDatabase } from './setup';

export function describeHandlers(setting) {
  const { Column, Entity, In, IsNull, ManyToOne, Not, OneToMany, PrimaryColumn, Raw } = setting.typeorm;

  @Entity()
  class Topic {
    @PrimaryColumn('int') id;
    @Column('int', { nullable: true }) ownerId;
    @Column('varchar') title;
    @OneToMany(() => Reply, 'topic') replies;
  }
  @Entity()
  class Reply {
    @PrimaryColumn('int') id;
    @Column('boolean') isFlagged;
    @ManyToOne(() => Topic, 'replies') topic;
  }
  async function fill(save) {
    const topics = await save(Topic, [
      { id: 1, ownerId: 1, title: 'calm' },
      { id: 2, ownerId: 1, title: 'heated' },
      { id: 3, ownerId: 2, title: 'calm' },
      { id: 4, ownerId: null, title: 'lost' },
    ]);
    const reply = (id, topic, isFlagged) => ({ id, topic: topics[topic - 1], isFlagged });
    await save(Reply, [reply(1, 1, false), reply(2, 1, false), reply(3, 2, true), reply(4, 2, false)]);
  }

  const ReplyPolicy = definePolicy({ name: 'reply', allow: is('isFlagged', false), fields: { id: true } });
  const topicFields = {
    id: true,
    // The reply that hides a title is itself hidden, so it is never in the loaded list.
    title: { allow: not(is('replies.isFlagged', true)) },
    replies: { policy: ReplyPolicy },
    replyCount: { count: 'replies' },
  };
  const isMine = ['admin', owner('ownerId')];
  const TopicPolicy = definePolicy({ name: 'topic', allow: isMine, fields: topicFields });
  const asPage = (policy = TopicPolicy) => Serialize(policy, { page: { filter: ['title', 'replies.id'] } });
  const lists = { replies: { limit: 1 } };
  const ANNS_TOPICS = [
    { id: 1, title: 'calm', replies: [{ id: 1 }], replyCount: 2 },
    { id: 2, replies: [{ id: 4 }], replyCount: 1 },
  ];

  describe('what a handler does with the records', () => {
    const database = useDatabase(setting, [Topic, Reply], fill);
    const serveChanged = (change, decorators = [asPage()]) =>
      serveRoute(decorators, async (fields) => {
        const page = await findPage(fields, database.of(Topic), { lists });
        return { ...page, items: page.items.map(change) };
      });

    it.each([
      ['a shallow copy', (topic) => ({ ...topic })],
      ['a deep copy', (topic) => JSON.parse(JSON.stringify(topic))],
    ])('knows %s by its key', async (_, copy) => {
      expect((await (await serveChanged(copy))()).items).toEqual(ANNS_TOPICS);
    });

    it('takes no list for whole on a copy that has lost its key', async () => {
      const ask = await serveChanged((topic) => JSON.parse(JSON.stringify({ ...topic, id: undefined })));
      await expect(ask()).rejects.toThrow(/reads "replies"[^]*count of topic.replies is left out/);
      expect((await ask()).items).toEqual(ANNS_TOPICS.map(({ replies }) => ({ replies })));
    });

    it.each([false, true])('lets the database answer for copies too (generated code: %p)', async (hot) => {
      const handler = async (fields) => structuredClone(await findPage(fields, database.of(Topic), { lists }));
      expect((await respond(TopicPolicy, handler, { page: {}, viewer: { id: 1, roles: [] }, hot })).items).toEqual(
        ANNS_TOPICS,
      );
    });

    it('turns a record into a DTO that lacks its key', async () => {
      @Exclude()
      class TopicDto {
        @Expose() title;
        @Expose() replies;
        @Expose() replyCount;
      }
      const decorators = [Serialize(TopicPolicy), SerializeOptions({ type: TopicDto })];
      const find = (fields, { id }) => findOneOrFail(fields, database.of(Topic), { where: { id: Number(id) } });
      const ask = await serveRoute(decorators, find, { classTransformer: true });
      expect([await ask('id=1&fields=-replies'), await ask('id=2&fields=-replies'), await ask('id=3')]).toEqual([
        { title: 'calm', replyCount: 2 },
        { replyCount: 1 },
        '404',
      ]);
    });

    it('maps the records to a class that has a policy of its own', async () => {
      class TopicView {}
      definePolicy({
        name: 'view',
        for: TopicView,
        fields: { id: true, title: true, replies: true, replyCount: true },
      });
      const ask = await serveChanged((topic) => Object.assign(new TopicView(), topic));
      expect((await ask()).items).toEqual(ANNS_TOPICS);
    });

    it('calls two finders, which meet the same record', async () => {
      const Home = definePolicy({
        name: 'home',
        fields: { first: { policy: pickFields(TopicPolicy, ['id']) }, second: { policy: TopicPolicy } },
      });
      const ask = await serveRoute([Serialize(Home)], async (fields) => {
        const find = (name) =>
          findOneOrFail(fields.at(name), database.of(Topic), { where: { id: 1 }, ...(name === 'second' && { lists }) });
        return { first: { ...(await find('first')) }, second: { ...(await find('second')) } };
      });
      expect(await ask()).toEqual({ first: { id: 1 }, second: ANNS_TOPICS[0] });
      expect(await ask('fields=second.replyCount')).toEqual({ second: { replyCount: 2 } });
      expect(await ask('fields=second.id', BOB)).toBe('404');
    });

    it('finds a record in a GraphQL resolver', async () => {
      const name = (type) => `${type}_${setting.dialect}`;
      @ObjectType(name('Reply'))
      class ReplyType {
        @Field(() => Int) id;
      }
      @ObjectType(name('Topic'))
      class TopicType {
        @Field(() => Int) id;
        @Field(() => String, { nullable: true }) title;
        @Field(() => [ReplyType]) replies;
        @Field(() => Int, { nullable: true }) replyCount;
      }
      definePolicy({ name: 'topic', for: TopicType, allow: isMine, fields: topicFields });
      @Resolver()
      class Topics {
        @Query(() => TopicType, { nullable: true })
        topic(@Fields() fields, @Args('id', { type: () => Int }) id) {
          return findOneOrFail(fields, database.of(Topic), { where: { id }, lists });
        }
      }
      const app = await startGraphql({ providers: [Topics] });
      const selection = '{ id title replies { id } replyCount }';
      expect(await app.data(`{ a: topic(id: 1) ${selection} b: topic(id: 2) ${selection} }`, ANN)).toEqual({
        a: ANNS_TOPICS[0],
        b: { ...ANNS_TOPICS[1], title: null },
      });
      const errorOf = async (id) => (await app.ask(`{ topic(id: ${id}) { id } }`, ANN)).errors;
      expect(await errorOf(3)).toEqual(await errorOf(9));
      expect(await errorOf(3)).toMatchObject([{ message: 'Not Found' }]);
      expect(app.logged.warn).toEqual([]);
    });
  });

  /** Each way to use a condition, as the ids that it finds. */
  const idsOf = (topics) => topics.map(({ id }) => id).sort();
  const USES = {
    findPage: async (fields, topics, where) => idsOf((await findPage(fields, topics, { where })).items),
    find: async (fields, topics, where) => idsOf(await topics.findBy(await resolveWhere(fields, topics, { where }))),
    'a query builder': async (fields, topics, where) =>
      idsOf(
        await topics
          .createQueryBuilder('t')
          .where(await resolveWhere(fields, topics, { where }))
          .getMany(),
      ),
    'nestjs-paginate': async (fields, topics, where) => {
      const config = { sortableColumns: ['id'], where: await resolveWhere(fields, topics, { where }) };
      return idsOf((await paginate({ path: 'http://localhost/' }, topics, config)).data);
    },
  };
  // nestjs-paginate knows only the installed TypeORM.
  const uses = Object.keys(USES).filter((use) => use !== 'nestjs-paginate' || !setting.isOld);

  async function idsFound(database, use, where, query = '', user = ANN) {
    const ask = await serveRoute([asPage()], async (fields) => ({
      items: [],
      ids: await USES[use](fields, database.of(Topic), where),
    }));
    return (await ask(query, user)).ids;
  }

  describe("the app's own where", () => {
    const database = useDatabase(setting, [Topic, Reply], fill);

    describe.each(uses)('in %s', (use) => {
      it.each([
        ['none', undefined, [1, 2]],
        ['no choices', [], [1, 2]],
        ['an OR', [{ title: 'calm' }, { ownerId: IsNull() }], [1]],
        ['an OR with an empty choice', [{}, { id: 2 }], [2]],
        ['an OR in raw SQL', { id: Raw((id) => `${id} = 3 OR ${id} = 2`) }, [2]],
        ["the rule's own key", { ownerId: 2 }, []],
        ['every column', { id: Raw((id) => `${id} = 3 OR ${id} = 1`), ownerId: In([1, 2]), title: Not('lost') }, [1]],
      ])('is ANDed with the rule: %s', async (_, where, ids) => {
        expect(await idsFound(database, use, where)).toEqual(ids);
      });

      it("holds the client's filters too", async () => {
        expect(await idsFound(database, use, undefined, 'filter[title][ne]=lost')).toEqual([1]);
        expect(await idsFound(database, use, undefined, 'filter[replies.id]=3')).toEqual([]);
      });

      it('finds all for a viewer who sees all, and none for a guest', async () => {
        expect(await idsFound(database, use, undefined, '', ADMIN)).toEqual([1, 2, 3, 4]);
        expect(await idsFound(database, use, undefined, '', null)).toEqual([]);
      });
    });

    it('counts, adds up and nests what resolveWhere gives', async () => {
      const ask = await serveRoute([Serialize(TopicPolicy, { at: 'topics' })], async (fields) => {
        const topics = database.of(Topic);
        const where = await resolveWhere(fields, topics);
        const inTopics = await resolveWhere(fields.at('replies'), database.of(Reply), { where: { topic: where } });
        const replies = await database.of(Reply).countBy(inTopics);
        return { topics: [], count: await topics.count({ where }), sum: await topics.sum('id', where), replies };
      });
      expect(await ask()).toEqual({ topics: [], count: 2, sum: 3, replies: 3 });
      expect(await ask('fields=id')).toEqual(await ask());
      expect(await ask('', BOB)).toEqual({ topics: [], count: 1, sum: 3, replies: 0 });
      expect(await ask('', null)).toEqual({ topics: [], count: 0, sum: null, replies: 0 });
    });

    it("can't be spread over what resolveWhere gives, which could replace the rule", async () => {
      const ask = await serveRoute([Serialize(TopicPolicy)], async (fields) =>
        database.of(Topic).countBy({ ...(await resolveWhere(fields, database.of(Topic))), id: 3 }),
      );
      await expect(ask()).rejects.toThrow('Property "0" was not found');
    });

    it.each([[{ id: null }], [[]], [[{ id: undefined }]], [{ replies: { id: undefined } }], [{ replies: {} }]])(
      'is refused by findOneOrFail where TypeORM could skip it: %p',
      async (where) => {
        const ask = await serveRoute([Serialize(TopicPolicy)], (fields) =>
          findOneOrFail(fields, database.of(Topic), { where }),
        );
        await expect(ask()).rejects.toThrow(/findOneOrFail\(\) .* `where`/);
      },
    );
  });

  describe("the app's own where, under invalidWhereValuesBehavior", () => {
    const invalidWhereValuesBehavior = { null: 'sql-null', undefined: 'ignore' };
    const database = useDatabase(setting, [Topic, Reply], fill, { invalidWhereValuesBehavior });

    it.each(['findPage', 'find'])('means in %s what it means to TypeORM', async (use) => {
      expect(await idsFound(database, use, { ownerId: null })).toEqual([]);
      expect(await idsFound(database, use, [{ title: undefined }, { id: 2 }])).toEqual([2]);
    });
  });
}
