import { createSerializer, definePolicy, owner } from 'nestjs-fieldsets/core';
import { toTypeOrm } from 'nestjs-fieldsets/orm';
import { fieldsetOf } from '../../support/projections/fieldset';
import { admin, guest, member } from '../../support/serialize';

function blogOf({ Column, Entity, JoinTable, ManyToMany, ManyToOne, OneToMany, PrimaryColumn }) {
  class Address {
    @Column('text') city;
    @Column('text') street;
  }
  @Entity()
  class Country {
    @PrimaryColumn('text') code;
    @Column('text') label;
  }
  @Entity()
  class Tag {
    @PrimaryColumn('int') id;
    @Column('text') label;
  }
  @Entity()
  class Person {
    @PrimaryColumn('int') id;
    @Column('text') firstName;
    @Column('text') lastName;
    @Column('text') email;
    @Column('text') password;
    @Column('simple-json') settings;
    @Column(() => Address) address;
    @ManyToOne(() => Country, { eager: true, nullable: true }) country;
    @OneToMany(() => Post, (post) => post.author) posts;
  }
  @Entity()
  class Post {
    @PrimaryColumn('int') id;
    @Column('text') title;
    @Column('text') body;
    @Column('boolean') draft;
    @Column('int') authorId;
    @ManyToOne(() => Person, (person) => person.posts) author;
    @ManyToMany(() => Tag) @JoinTable() tags;
  }

  definePolicy({ name: 'country', for: Country, fields: { label: true } });
  const PostPolicy = definePolicy({
    name: 'post',
    for: Post,
    fields: {
      id: true,
      headline: { from: 'title' },
      body: { allow: ['admin', owner('authorId'), (post) => !post.draft], needs: ['draft'] },
      tags: { policy: definePolicy({ name: 'tag', fields: { label: true } }) },
      author: { optIn: true, policy: () => PersonPolicy },
    },
  });
  const PersonPolicy = definePolicy({
    name: 'person',
    for: Person,
    fields: {
      id: true,
      name: { get: (person) => `${person.firstName} ${person.lastName}`, needs: ['firstName', 'lastName'] },
      initial: { optIn: true, get: (person) => person.firstName[0] },
      drafts: {
        optIn: true,
        get: (person) => person.posts.filter((post) => post.draft).length,
        needs: ['posts.draft'],
      },
      email: { allow: ['admin', owner('id')] },
      settings: { json: true },
      address: { policy: definePolicy({ name: 'address', fields: { city: true, street: { allow: 'admin' } } }) },
      country: true,
      posts: { policy: PostPolicy },
    },
  });

  return { Country, Tag, Person, Post, PersonPolicy };
}

/** What is asked of the database. */
export function describeQueries(typeorm, connect) {
  const { Country, Tag, Person, Post, PersonPolicy } = blogOf(typeorm);
  const serializer = createSerializer();
  let database, people, statements;

  beforeAll(async () => {
    database = await connect([Person, Post, Tag, Country]);
    ({ statements } = database);
    people = database.getRepository(Person);
    await database.manager.save(Country, { code: 'it', label: 'Italy' });
    await database.manager.save(
      Tag,
      [1, 2].map((id) => ({ id, label: `tag ${id}` })),
    );
    for (const id of [1, 2, 3]) {
      const address = { city: `city ${id}`, street: `street ${id}` };
      await people.save({
        id,
        firstName: `F${9 - id}`,
        lastName: 'L',
        email: `${id}@x`,
        password: 'secret',
        settings: { a: id, b: 0 },
        address,
        country: id === 2 ? null : { code: 'it' },
      });
    }
    for (const id of [1, 2, 3, 4]) {
      const tags = [[], [{ id: 1 }], [{ id: 1 }, { id: 2 }]][id % 3];
      await database.manager.save(Post, {
        id,
        title: `post ${id}`,
        body: 'b',
        draft: id % 2 === 0,
        authorId: id < 4 ? 1 : 3,
        tags,
      });
    }
  });

  const respond = (rows, fields, viewer) => serializer.serialize(rows, { policy: PersonPolicy, fields, viewer });
  const find = (fields, viewer, options = {}, extra = undefined) =>
    people.find({
      ...toTypeOrm(fieldsetOf(PersonPolicy, fields, viewer), people, extra),
      order: { id: 'ASC' },
      ...options,
    });

  async function sqlOf(fields, viewer) {
    statements.length = 0;
    await find(fields, viewer);
    expect(statements).toHaveLength(1);
    const [, list, from] = /^SELECT (.*?) FROM (.*)$/.exec(statements[0]);
    return {
      columns: [...list.matchAll(/"(\w+)" AS/g)]
        .map(([, column]) => column)
        .sort()
        .join(' '),
      joins: [...from.matchAll(/JOIN "(\w+)"/g)].map(([, table]) => table).join(' '),
    };
  }

  it.each([
    ['email,password', guest, 'id', ''],
    ['email', member(1), 'email id', ''],
    ['nope', admin, 'id', ''],
    ['name,settings.a', guest, 'firstName id lastName settings', ''],
    ['address', guest, 'addressCity id', ''],
    ['address.street', admin, 'addressStreet id', ''],
    ['country', guest, 'code id label', 'country'],
    ['posts{headline}', guest, 'id id title', 'post'],
    ['posts{body}', member(1), 'authorId body draft id id', 'post'],
    ['posts{body}', admin, 'body id id', 'post'],
    ['posts.tags', guest, 'id id id label', 'post post_tags_tag tag'],
    ['drafts', guest, 'draft id id', 'post'],
    ['drafts', member(1), 'authorId draft id id', 'post'],
    ['initial', guest, 'addressCity addressStreet code email firstName id label lastName password settings', 'country'],
    ['x";DROP\\ TABLE\\ person;--,posts{firstName}', admin, 'id id', 'post'],
  ])('for %s loads just what is needed (%#)', async (fields, viewer, columns, joins) => {
    expect(await sqlOf(fields, viewer)).toEqual({ columns, joins });
  });

  it('pages by records, not by joined rows, in the order of a column that is not sent', async () => {
    const fields = 'id,posts{id}';
    const rows = await find(fields, guest, { order: { firstName: 'ASC' }, skip: 1, take: 2 }, { needs: ['firstName'] });
    const page = await respond(rows, fields, guest);
    expect(page.map(({ id, posts }) => [id, posts.length])).toEqual([
      [2, 0],
      [1, 3],
    ]);
  });

  it.each(['id', 'name', 'posts{id}', 'posts{tags,author{posts{id}}}'])(
    'has one total, by count(), for %s',
    async (fields) => {
      const options = {
        ...toTypeOrm(fieldsetOf(PersonPolicy, fields), people),
        order: { id: 'ASC' },
        skip: 1,
        take: 1,
      };
      expect([(await people.find(options)).map(({ id }) => id), await people.count()]).toEqual([[2], 3]);
    },
  );

  it.each([
    [{ need: ['id'] }, /unknown option "need"/],
    [{ needs: 'id' }, /needs as a list/],
  ])('refuses the options %j', (options, message) => {
    expect(() => toTypeOrm(fieldsetOf(PersonPolicy, 'id'), people, options)).toThrow(message);
  });

  it('refuses a fieldset with no policy behind it', () => {
    expect(() => toTypeOrm(fieldsetOf(undefined, 'label'), database.getRepository(Tag))).toThrow(/needs a policy/);
  });
}
