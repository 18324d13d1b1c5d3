import { Exclude, Expose, Transform } from 'class-transformer';
import { definePolicy, is, not, owner, related, Serialize, Visible } from 'nestjs-fieldsets';
import { findOneOrFail, findPage } from 'nestjs-fieldsets/orm';
import { respond } from '../../../support/helpdesk/respond';
import { BOB, servePage, serveRoute, under, useDatabase } from './setup';

export function describeClasses(setting) {
  const { AfterLoad, ChildEntity, Column, Entity, ManyToOne, OneToMany, PrimaryColumn, TableInheritance } =
    setting.typeorm;

  describe('embedded records', () => {
    @Entity()
    class Country {
      @PrimaryColumn('int') id;
      @Column('boolean') isListed;
    }
    class Position {
      @Column('int') height;
    }
    class Address {
      @Column('varchar') city;
      @Column('boolean') isShared;
      @Column(() => Position) position;
      @ManyToOne(() => Country) country;
    }
    @Entity()
    class Customer {
      @PrimaryColumn('int') id;
      @Column('varchar') city;
      @Column(() => Address) home;
    }
    const database = useDatabase(setting, [Country, Customer], async (save) => {
      const [listed, unlisted] = await save(Country, [
        { id: 1, isListed: true },
        { id: 2, isListed: false },
      ]);
      const home = (isShared, country) => ({ city: 'Oslo', isShared, country, position: { height: country.id } });
      const homes = [home(true, listed), home(false, listed), home(true, unlisted)];
      await save(
        Customer,
        homes.map((one, index) => ({ id: index + 1, city: 'Rome', home: one })),
      );
    });
    const country = { policy: definePolicy({ name: 'country', allow: is('isListed', true), fields: { id: true } }) };
    const position = { policy: definePolicy({ name: 'position', fields: { height: true } }) };
    const serve = (ofAddress, ofCustomer = undefined) => {
      const policy = definePolicy({ name: 'address', ...under(ofAddress), fields: { city: true, position, country } });
      const filter = ['city', 'home.city', 'home.position.height', 'home.country.id'];
      const fields = { id: true, city: true, home: { policy } };
      return servePage(definePolicy({ name: 'customer', ...under(ofCustomer), fields }), database.of(Customer), {
        filter,
      });
    };

    it('match no filter where their own policy hides them', async () => {
      const ask = await serve(is('isShared', true));
      expect(await ask.items('fields=home{city,country}')).toEqual([
        { home: { city: 'Oslo', country: { id: 1 } } },
        { home: null },
        { home: { city: 'Oslo', country: null } },
      ]);
      expect(await ask.ids('filter[home.city]=Oslo&filter[city]=Rome')).toEqual([1, 3]);
      expect(await ask.ids('filter[home.position.height][ne]=2')).toEqual([1]);
      expect(await ask.ids('filter[home.country.id][gt]=0')).toEqual([1]);
    });

    it('decide their own rule by a related record that is hidden', async () => {
      const ask = await serve(not(is('country.isListed', false)));
      expect(await ask.items('fields=home.country&offset=1')).toEqual([
        { home: { country: { id: 1 } } },
        { home: null },
      ]);
      expect(await ask.ids('filter[home.city]=Oslo')).toEqual([1, 2]);
    });

    it("go into their holder's rule", async () => {
      expect(await (await serve(undefined, related('home', is('position.height', 2)))).ids()).toEqual([3]);
      const ask = await serve(undefined, not(is('home.country.isListed', true)));
      expect(await ask.items('fields=id,home.country')).toEqual([{ id: 3, home: { country: null } }]);
    });
  });

  describe('classes in one table', () => {
    @Entity()
    class Board {
      @PrimaryColumn('int') id;
      @OneToMany(() => Card, 'board') cards;
      @OneToMany(() => Secret, 'board') secrets;
    }
    @Entity()
    @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
    class Card {
      @PrimaryColumn('int') id;
      @Column('int') weight;
      @ManyToOne(() => Board, 'cards') board;
    }
    @ChildEntity()
    class Secret extends Card {
      @Column('int') ownerId;
    }
    @ChildEntity()
    class TopSecret extends Secret {}
    @ChildEntity()
    class Poll extends Card {
      @Column('int', { nullable: true }) votes;
      @OneToMany(() => Answer, 'poll') answers;
    }
    @Entity()
    class Answer {
      @PrimaryColumn('int') id;
      @ManyToOne(() => Poll, 'answers') poll;
    }
    const database = useDatabase(setting, [Board, Card, Secret, TopSecret, Poll, Answer], async (save) => {
      const [board] = await save(Board, [{ id: 1 }]);
      await save(Card, [{ id: 1, weight: 5, board }]);
      await save(Secret, [{ id: 2, weight: 4, ownerId: 2, board }]);
      await save(TopSecret, [{ id: 3, weight: 3, ownerId: 1, board }]);
      const [poll] = await save(Poll, [
        { id: 4, weight: 9, votes: 1, board },
        { id: 5, weight: 1, votes: null, board },
      ]);
      await save(Answer, [{ id: 1, poll }]);
    });
    const brief = { policy: definePolicy({ name: 'brief', fields: { id: true } }) };
    const fields = { id: true, weight: true, votes: true, answers: brief, answerCount: { count: 'answers' } };
    const CardPolicy = definePolicy({ name: 'card', for: Card, fields });
    definePolicy({ name: 'secret', for: Secret, allow: owner('ownerId'), fields });
    definePolicy({ name: 'poll', for: Poll, fields: { ...fields, weight: { allow: 'admin' } } });
    const cards = (policy = CardPolicy) =>
      servePage(policy, database.of(Card), { filter: ['weight', 'votes'], sort: ['weight'] });

    it("leave out the records that a subclass's rule hides", async () => {
      const ask = await cards();
      expect([await ask.ids(), await ask.ids('', BOB)]).toEqual([
        [1, 3, 4, 5],
        [1, 2, 4, 5],
      ]);
      expect(await (await servePage(CardPolicy, database.of(Secret))).ids()).toEqual([3]);
    });

    it('neither filter nor sort by a field that a subclass hides', async () => {
      const ask = await cards();
      expect(await ask.ids('filter[weight][gt]=0')).toEqual([1, 3]);
      expect(await ask.ids('sort=weight')).toEqual([3, 1, 4, 5]);
    });

    it('hold in lists and counts, also where a relation leads to a subclass', async () => {
      const counts = { cardCount: { count: 'cards' }, secretCount: { count: 'secrets' } };
      const policy = definePolicy({ name: 'board', fields: { cards: true, secrets: true, ...counts } });
      const ask = await servePage(policy, database.of(Board), true, { lists: { cards: { limit: 2 } } });
      expect(await ask.items('fields=cards.id,secrets.id,cardCount,secretCount')).toEqual([
        { cards: [{ id: 1 }, { id: 3 }], secrets: [{ id: 3 }], cardCount: 4, secretCount: 1 },
      ]);
    });

    it("give a subclass's properties to its own records only", async () => {
      const ask = await cards();
      expect(await ask.items('fields=id,votes,answers,answerCount&offset=1')).toEqual([
        { id: 3, answerCount: 0 },
        { id: 4, votes: 1, answers: [{ id: 1 }], answerCount: 1 },
        { id: 5, votes: null, answers: [], answerCount: 0 },
      ]);
      expect(await ask.ids('filter[votes][null]=true')).toEqual([5]);
    });

    it("are in doubt about another class's property, as the serializer is", async () => {
      for (const allow of [not(is('votes', 1)), not(is('answers.id', 1))]) {
        expect(await (await cards(definePolicy({ name: 'route', allow, fields }))).ids()).toEqual([5]);
      }
    });
  });

  describe("an entity's own policy", () => {
    @Entity()
    class Account {
      @Visible() @PrimaryColumn('int') id;
      @Visible({ allow: owner('id'), otherwise: 0 }) @Column('int') balance;
      @Visible() @Column('varchar') name;
      @Column('varchar', { select: false }) password;
      @Visible() @OneToMany(() => Payment, 'account') payments;

      get isRich() {
        return this.balance > 10;
      }
    }
    @Entity()
    class Payment {
      @PrimaryColumn('int') id;
      @Column('boolean') isCleared;
      @ManyToOne(() => Account, 'payments') account;
    }
    definePolicy({ name: 'payment', for: Payment, allow: is('isCleared', true), fields: { id: true } });
    const database = useDatabase(setting, [Account, Payment], async (save) => {
      const balances = [30, 10, 20];
      const [account] = await save(
        Account,
        balances.map((balance, index) => ({ id: index + 1, balance, name: 'a', password: 'x' })),
      );
      await save(
        Payment,
        [true, false].map((isCleared, index) => ({ id: index + 1, isCleared, account })),
      );
    });
    const payments = { policy: definePolicy({ name: 'anyPayment', fields: { id: true } }) };
    const fields = { id: true, balance: true, password: true, payments };

    it.each([
      ['alone', Account],
      ["beside a route's that hides nothing", definePolicy({ name: 'route', fields })],
    ])('holds %s', async (_, policy) => {
      const ask = await servePage(policy, database.of(Account), { filter: ['balance'], sort: ['balance'] });
      expect(await ask.items('fields=id,balance,payments&sort=balance', BOB)).toEqual([
        { id: 2, balance: 10, payments: [] },
        { id: 1, balance: 0, payments: [{ id: 1 }] },
        { id: 3, balance: 0, payments: [] },
      ]);
      expect(await ask.ids('filter[balance][gte]=0', BOB)).toEqual([2]);
      expect((await database.statementsOf(() => ask())).join()).not.toContain('password');
    });

    it("makes unknown a name that only the route's policy has", async () => {
      const ask = await servePage(definePolicy({ name: 'route', fields }), database.of(Account), {
        filter: ['password', 'payments.id'],
        sort: ['password'],
      });
      for (const query of ['filter[password]=x', 'sort=password']) expect(await ask(query)).toBe('400 FIELDS_UNKNOWN');
      expect(await ask.ids('filter[payments.id]=2')).toEqual([]);
    });

    it('refuses a rule for whole records that reads a getter', async () => {
      const ask = await servePage(
        definePolicy({ name: 'route', allow: is('isRich', true), fields }),
        database.of(Account),
      );
      await expect(ask()).rejects.toThrow("A query can't run a getter");
    });
  });

  describe('properties that the class gives a first value', () => {
    @Entity()
    class Seller {
      @PrimaryColumn('int') id;
      @Column('boolean') isBanned = false;
    }
    @Entity()
    class Offer {
      @PrimaryColumn('int') id;
      @Column('int') price;
      @ManyToOne(() => Seller) seller;
    }
    const database = useDatabase(setting, [Seller, Offer], async (save) => {
      const sellers = await save(Seller, [{ id: 1 }, { id: 2, isBanned: true }]);
      await save(
        Offer,
        sellers.map((seller) => ({ id: seller.id, price: 5, seller })),
      );
    });

    it.each([false, true])('decide no rule in the place of a column (generated code: %p)', async (hot) => {
      const seller = { policy: definePolicy({ name: 'seller', fields: { id: true } }) };
      const policy = definePolicy({
        name: 'offer',
        fields: { price: { allow: is('seller.isBanned', false) }, seller },
      });
      const { items } = await respond(policy, (fields) => findPage(fields, database.of(Offer)), { page: {}, hot });
      expect(items).toEqual([{ price: 5, seller: { id: 1 } }, { seller: { id: 2 } }]);
    });
  });

  describe('load hooks', () => {
    @Entity()
    class Cart {
      @PrimaryColumn('int') id;
      @Column('int') fee;
      @OneToMany(() => Line, 'cart', { eager: true }) lines;

      @AfterLoad() add() {
        this.sum = this.lines.reduce((sum, line) => sum + line.cents, this.fee);
      }
    }
    @Entity()
    class Line {
      @PrimaryColumn('int') id;
      @Column('int') price;
      @ManyToOne(() => Cart, 'lines') cart;

      @AfterLoad() convert() {
        this.cents = (this.cents ?? 0) + this.price * 100;
      }
    }
    const database = useDatabase(setting, [Cart, Line], async (_, { manager }) => {
      await manager.insert(Cart, { id: 1, fee: 5 });
      await manager.insert(
        Line,
        [1, 2, 3].map((id) => ({ id, price: id, cart: { id: 1 } })),
      );
    });
    const lines = { policy: definePolicy({ name: 'line', allow: is('price', { gt: 1 }), fields: { cents: true } }) };
    const policy = definePolicy({ name: 'cart', fields: { id: true, sum: { needs: [] }, lines } });
    const lists = { lines: { limit: 1 } };

    it('run once, from the leaves up, on all that they read', async () => {
      const ask = await servePage(policy, database.of(Cart), true, { lists, hookNeeds: ['fee', 'price', 'lines'] });
      expect(await ask.items()).toEqual([{ id: 1, sum: 605, lines: [{ cents: 200 }] }]);
    });

    it('get whole records, with one warning, unless the app says what they read', async () => {
      const ask = await servePage(policy, database.of(Cart), true, { lists });
      await expect(ask()).rejects.toThrow('Cart has a load hook');
      expect(await ask.items('fields=sum')).toEqual([{ sum: 605 }]);
    });
  });

  describe("entities with class-transformer's decorators", () => {
    @Entity()
    class Member {
      @PrimaryColumn('int') id;
      @Exclude() @Column('varchar') password;
      @Expose({ name: 'handle' }) @Transform(({ value }) => `@${value}`) @Column('varchar') name;
      @OneToMany(() => Key, 'member', { eager: true }) keys;
    }
    @Entity()
    class Key {
      @PrimaryColumn('int') id;
      @Column('boolean') isRevoked;
      @ManyToOne(() => Member, 'keys') member;
    }
    definePolicy({ name: 'key', for: Key, allow: is('isRevoked', false), fields: { id: true } });
    const database = useDatabase(setting, [Member, Key], async (save) => {
      const [member] = await save(Member, [{ id: 1, password: 'x', name: 'ann' }]);
      await save(
        Key,
        [true, false].map((isRevoked, index) => ({ id: index + 1, isRevoked, member })),
      );
    });
    const expected = { id: 1, handle: '@ann', keys: [{ id: 2 }] };

    it('are sent as those say', async () => {
      expect(await (await servePage(Member, database.of(Member))).items()).toEqual([expected]);
      const one = await serveRoute([Serialize(Member)], (fields) =>
        findOneOrFail(fields, database.of(Member), { where: { id: 1 } }),
      );
      expect(await one()).toEqual(expected);
    });

    it("keep an excluded column out of the filters that a route's policy offers", async () => {
      const policy = definePolicy({ name: 'route', fields: { id: true, password: true } });
      const ask = await servePage(policy, database.of(Member), { filter: ['id', 'password'] });
      expect(await ask.items('filter[id]=1')).toEqual([{ id: 1 }]);
      expect(await ask('filter[password]=x')).toBe('400 FIELDS_UNKNOWN');
    });
  });
}
