import { definePolicy, is, not, owner, pickFields, related } from 'nestjs-fieldsets';
import { BOB, servePage, under, useDatabase } from './setup';

export function describeRelations(setting) {
  const { typeorm } = setting;
  const { Column, DeleteDateColumn, Entity, JoinColumn, JoinTable, ManyToMany, ManyToOne, OneToMany, OneToOne } =
    typeorm;
  const { PrimaryColumn, RelationId, VirtualColumn } = typeorm;

  describe('every kind of relation, under a naming strategy', () => {
    const snake = (name) => name.replace(/\B[A-Z]/g, '_$&').toLowerCase();
    class SnakeCase extends typeorm.DefaultNamingStrategy {
      columnName(property, given, prefixes) {
        return snake([...prefixes, given ?? property].join('_'));
      }
      joinColumnName(relation, column) {
        return snake(`${relation}_${column}`);
      }
    }

    @Entity('user')
    class User {
      @PrimaryColumn('int', { name: 'user_no' }) id;
      @Column('varchar', { unique: true }) nickName;
      // Each is stored under the other's name.
      @Column('boolean', { name: 'order' }) isPublic;
      @Column('int', { name: 'is_public' }) order;
      @ManyToOne(() => User, 'reports') boss;
      @RelationId('boss') bossId;
      @OneToMany(() => User, 'boss') reports;
      @OneToOne(() => Badge, 'holder') badge;
      @ManyToMany(() => Team, 'members') teams;
      @ManyToMany(() => User) @JoinTable() follows;
      @VirtualColumn('decimal', { query: (alias) => `SELECT ${alias}.user_no * 1.5` }) score;
    }
    @Entity()
    class Badge {
      @PrimaryColumn('int') id;
      @Column('boolean') isPublic;
      @OneToOne(() => User, 'badge') @JoinColumn({ referencedColumnName: 'nickName' }) holder;
    }
    @Entity()
    class Team {
      @PrimaryColumn('int') id;
      @Column('boolean') isPublic;
      @ManyToMany(() => User, 'teams') @JoinTable() members;
      @RelationId('members') memberIds;
    }
    const fill = async (save) => {
      const user = async (id, nickName, isPublic, more = {}) =>
        (await save(User, [{ id, nickName, isPublic, order: 10 - id, ...more }]))[0];
      const ann = await user(1, 'ann', true);
      const bob = await user(2, 'bob', false, { boss: ann, follows: [ann] });
      const cy = await user(3, 'cy', true, { boss: bob });
      const di = await user(4, 'di', true, { boss: ann, follows: [bob, cy] });
      await save(Badge, [
        { id: 1, isPublic: true, holder: ann },
        { id: 2, isPublic: false, holder: cy },
        { id: 3, isPublic: true, holder: bob },
      ]);
      await save(Team, [
        { id: 1, isPublic: true, members: [ann, bob, cy, di] },
        { id: 2, isPublic: false, members: [ann] },
        { id: 3, isPublic: true, members: [bob] },
      ]);
    };
    const options = { namingStrategy: new SnakeCase(), entityPrefix: 'app_', relationLoadStrategy: 'query' };
    const database = useDatabase(setting, [User, Badge, Team], fill, options);

    const isPublic = is('isPublic', true);
    const brief = { policy: () => pickFields(UserPolicy, ['id']) };
    const BadgePolicy = definePolicy({ name: 'badge', allow: isPublic, fields: { id: true, holder: brief } });
    const TeamPolicy = definePolicy({
      name: 'team',
      allow: isPublic,
      fields: { id: true, members: brief, size: { count: 'members' }, memberIds: true },
    });
    const userFields = {
      id: true,
      rank: { from: 'order' },
      score: true,
      bossId: true,
      boss: brief,
      reports: { policy: () => UserPolicy, optIn: true },
      follows: brief,
      badge: { policy: BadgePolicy },
      teams: { policy: TeamPolicy },
    };
    const UserPolicy = definePolicy({ name: 'user', allow: [isPublic, owner('id')], fields: userFields });
    const filter = ['rank', 'score', 'bossId', 'boss.id', 'reports.id', 'follows.id', 'badge.id', 'teams.members.id'];
    const users = (more = {}) =>
      servePage(UserPolicy, database.of(User), { filter, sort: ['rank', 'score', 'bossId'] }, more);
    const usersUnder = (allow) =>
      servePage(definePolicy({ name: 'user', allow, fields: userFields }), database.of(User));

    it('filters and sorts by a public name, a property and a column that all differ', async () => {
      expect(await (await users()).ids('filter[rank][lt]=9&sort=rank')).toEqual([4, 3]);
    });

    it('follows a many-to-many relation from both sides', async () => {
      const teams = await servePage(TeamPolicy, database.of(Team), { filter: ['members.id'] });
      expect(await teams.items('fields=members,size')).toEqual([
        { members: [{ id: 1 }, { id: 3 }, { id: 4 }], size: 3 },
        { members: [], size: 0 },
      ]);
      expect([await teams.ids('filter[members.id]=2'), await teams.ids('filter[members.id]=2', BOB)]).toEqual([
        [],
        [1, 3],
      ]);

      const ask = await users({ lists: { 'teams.members': { sort: '-id', limit: 1 } } });
      expect(await ask.items('fields=teams{id,members}&filter[teams.members.id]=3&limit=2')).toEqual(
        Array(2).fill({ teams: [{ id: 1, members: [{ id: 4 }] }] }),
      );
    });

    it('follows a one-to-one relation from both sides, by a column that is no key', async () => {
      const ask = await users();
      expect(await ask.items('fields=badge.id')).toEqual([{ badge: { id: 1 } }, { badge: null }, { badge: null }]);
      expect(await ask.ids('filter[badge.id][gt]=0')).toEqual([1]);
      const badges = await servePage(BadgePolicy, database.of(Badge));
      expect(await badges.items('fields=holder')).toEqual([{ holder: { id: 1 } }, { holder: null }]);
    });

    it('follows relations of a table to itself', async () => {
      const ask = await users();
      expect(await ask.items('fields=boss,follows,reports{id,reports.id}')).toEqual([
        { boss: null, follows: [], reports: [{ id: 4, reports: [] }] },
        { boss: null, follows: [], reports: [] },
        { boss: { id: 1 }, follows: [{ id: 3 }], reports: [] },
      ]);
      for (const path of ['boss', 'reports', 'follows']) expect(await ask.ids(`filter[${path}.id]=2`)).toEqual([]);
      expect(await (await usersUnder(owner('boss.boss'))).ids()).toEqual([3]);
      expect(await (await usersUnder(not(related('reports', isPublic)))).ids()).toEqual([3, 4]);
    });

    it('takes a @RelationId of one record for its column, and only sends that of a list', async () => {
      expect(await (await users()).items('fields=bossId&filter[bossId][null]=false&sort=bossId')).toEqual([
        { bossId: 1 },
        { bossId: 2 },
      ]);
      expect(await (await usersUnder(not(owner('bossId')))).ids()).toEqual([1, 3]);
      expect(await (await users()).items('fields=teams.memberIds&offset=1', BOB)).toMatchObject([
        { teams: [{ memberIds: expect.arrayContaining([1, 2, 3, 4]) }, { memberIds: [2] }] },
        { teams: [{ memberIds: { length: 4 } }] },
        { teams: [{ memberIds: { length: 4 } }] },
      ]);
      const byIds = definePolicy({ name: 'team', allow: owner('memberIds'), fields: { id: true } });
      await expect((await servePage(byIds, database.of(Team))).ids()).rejects.toThrow(
        'no column or relation "memberIds"',
      );
    });

    it('filters and sorts by a @VirtualColumn, in a list and under a join too', async () => {
      expect(await (await users()).ids('filter[score][gte]=4.5&sort=-score')).toEqual([4, 3]);
      expect(await (await users({ where: { teams: { id: 1 } } })).ids('sort=-score&limit=2')).toEqual([4, 3]);
      const ask = await users({ lists: { reports: { sort: '-score', limit: 1 } } });
      expect(await ask.items('fields=reports.id&limit=1', BOB)).toEqual([{ reports: [{ id: 4 }] }]);
    });

    it('gives a full page, distinct records and whole lists under a where through a list', async () => {
      const ask = await users({ where: { teams: { members: { id: typeorm.In([2, 3]) } } } });
      expect(await ask('fields=id,teams.size&sort=rank&limit=2')).toMatchObject({
        items: [4, 3].map((id) => ({ id, teams: [{ size: 3 }] })),
        total: 3,
      });
    });
  });

  describe('soft deletes', () => {
    @Entity()
    class Author {
      @PrimaryColumn('int') id;
      @DeleteDateColumn() deletedAt;
      @OneToMany(() => Post, 'author') posts;
    }
    @Entity()
    class Post {
      @PrimaryColumn('int') id;
      @DeleteDateColumn({ name: 'gone_at' }) deletedAt;
      @ManyToOne(() => Author, 'posts') author;
      @ManyToMany(() => Author) @JoinTable() editors;
    }
    const database = useDatabase(setting, [Author, Post], async (save, { manager }) => {
      const [ann, bob] = await save(Author, [{ id: 1 }, { id: 2 }]);
      await save(Post, [
        { id: 1, author: ann },
        { id: 2, author: ann, editors: [ann, bob] },
        { id: 3, author: bob },
      ]);
      await manager.softDelete(Post, 1);
      await manager.softDelete(Author, 2);
    });
    const brief = { policy: definePolicy({ name: 'brief', fields: { id: true } }) };
    const posts = (allow = undefined) =>
      servePage(
        definePolicy({ name: 'post', ...under(allow), fields: { id: true, author: brief, editors: brief } }),
        database.of(Post),
        {
          filter: ['author.id', 'editors.id'],
        },
      );

    it('hold at the root, and for related records', async () => {
      expect(await (await posts()).items()).toEqual([
        { id: 2, author: { id: 1 }, editors: [{ id: 1 }] },
        { id: 3, author: null, editors: [] },
      ]);
    });

    it('hold in a limit, a count and a filter', async () => {
      const policy = definePolicy({
        name: 'author',
        fields: { id: true, posts: brief, postCount: { count: 'posts' } },
      });
      const ask = await servePage(
        policy,
        database.of(Author),
        { filter: ['posts.id'] },
        { lists: { posts: { limit: 1 } } },
      );
      expect(await ask.items()).toEqual([{ id: 1, posts: [{ id: 2 }], postCount: 1 }]);
      expect(await ask.ids('filter[posts.id]=1')).toEqual([]);
      for (const path of ['author', 'editors']) expect(await (await posts()).ids(`filter[${path}.id]=2`)).toEqual([]);
    });

    it('hold inside a rule, and inside its negation', async () => {
      const rule = [owner('author.id'), owner('editors')];
      expect(await (await posts(rule)).ids('', BOB)).toEqual([]);
      expect(await (await posts(not(rule))).ids('', BOB)).toEqual([2, 3]);
    });
  });

  describe('lazy and eager relations', () => {
    @Entity()
    class Shop {
      @PrimaryColumn('int') id;
      @Column('boolean') isPublic;
      @OneToMany(() => Item, 'shop', { lazy: true }) declare items;
    }
    @Entity()
    class Brand {
      @PrimaryColumn('int') id;
      @Column('boolean') isPublic;
    }
    @Entity()
    class Item {
      @PrimaryColumn('int') id;
      @Column('boolean') isPublic;
      @ManyToOne(() => Shop, 'items', { lazy: true }) declare shop;
      @ManyToOne(() => Brand, { eager: true }) brand;
    }
    const database = useDatabase(setting, [Shop, Brand, Item], async (_, { manager }) => {
      const both = [true, false].map((isPublic, index) => ({ id: index + 1, isPublic }));
      await manager.insert(Shop, both);
      await manager.insert(Brand, both);
      const item = (id, isPublic, other) => ({ id, isPublic, shop: { id: other }, brand: { id: other } });
      await manager.insert(Item, [item(1, true, 1), item(2, true, 1), item(3, false, 1), item(4, true, 2)]);
    });
    const policyOf = (name, fields) =>
      definePolicy({ name, allow: is('isPublic', true), fields: { id: true, ...fields } });
    const brief = { policy: policyOf('brief', {}) };
    const ItemPolicy = policyOf('item', { shop: brief, brand: brief });

    it('loads a lazy relation once for the page, and a hidden one never', async () => {
      const ask = await servePage(ItemPolicy, database.of(Item));
      const statements = await database.statementsOf(async () =>
        expect(await ask.items('fields=shop')).toEqual([{ shop: { id: 1 } }, { shop: { id: 1 } }, { shop: null }]),
      );
      expect(statements).toHaveLength(3);
    });

    it('limits a lazy list, and gives a getter all of it', async () => {
      const stock = { get: async (shop) => (await shop.items).length, needs: ['items'] };
      const lists = { items: { sort: '-id', limit: 1 } };
      const ask = await servePage(policyOf('shop', { items: brief, stock }), database.of(Shop), true, { lists });
      expect(await ask.items('fields=items')).toEqual([{ items: [{ id: 2 }] }]);
      expect(await ask.items('fields=items,stock')).toEqual([{ items: [{ id: 2 }], stock: 3 }]);
    });

    it('loads an eager relation only where it is selected', async () => {
      const ask = await servePage(ItemPolicy, database.of(Item));
      expect((await database.statementsOf(() => ask.ids())).join()).not.toMatch(/brand/i);
      expect(await ask.items('fields=brand&offset=1')).toEqual([{ brand: { id: 1 } }, { brand: null }]);
    });
  });
}
