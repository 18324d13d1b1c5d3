import fc from 'fast-check';
import { createSerializer, definePolicy, owner } from 'nestjs-fieldsets/core';
import { toTypeOrm } from 'nestjs-fieldsets/orm';
import { Column, DataSource, Entity, JoinTable, ManyToMany, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { fieldsetOf } from './fieldset';
import { anyViewer, selectionOver } from './selections';
import { admin, guest, member } from './serialize';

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
    drafts: { optIn: true, get: (person) => person.posts.filter((post) => post.draft).length, needs: ['posts.draft'] },
    email: { allow: ['admin', owner('id')] },
    settings: { json: true },
    address: { policy: definePolicy({ name: 'address', fields: { city: true, street: { allow: 'admin' } } }) },
    country: true,
    posts: { policy: PostPolicy },
  },
});

const person = (posts) => ({
  id: 0,
  name: 0,
  initial: 0,
  drafts: 0,
  email: 0,
  password: 0,
  settings: { a: 0 },
  address: { city: 0, street: 0 },
  country: { label: 0, code: 0 },
  ...posts,
});
const NAMES = person({
  posts: {
    id: 0,
    headline: 0,
    title: 0,
    body: 0,
    tags: { label: 0 },
    author: { id: 0, name: 0, email: 0, address: { city: 0 } },
  },
});

/** The same facts for any database. */
export function describeTypeOrmProjection(connection) {
  const serializer = createSerializer();
  const statements = [];
  let database, people;

  beforeAll(async () => {
    const logger = { logQuery: (sql) => statements.push(sql), log() {}, logSchemaBuild() {}, logQueryError() {} };
    database = await new DataSource({
      ...(await connection()),
      entities: [Person, Post, Tag, Country],
      synchronize: true,
      logger,
    }).initialize();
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
  afterAll(() => database.destroy());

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

  it('gives the same response with and without the projection', async () => {
    const byId = (rows) => rows.sort((a, b) => a.id - b.id);
    const sorted = (rows) => (
      rows.forEach(({ posts = [] }) => byId(posts).forEach(({ tags = [] }) => byId(tags))),
      rows
    );
    const everything = sorted(
      await people.find({ relations: { posts: { tags: true, author: true } }, order: { id: 'ASC' } }),
    );
    const property = fc.asyncProperty(selectionOver(NAMES), anyViewer, async (fields, viewer) => {
      expect(await respond(sorted(await find(fields, viewer)), fields, viewer)).toEqual(
        await respond(everything, fields, viewer),
      );
    });
    await fc.assert(property, { seed: 5, numRuns: 300 });
  });

  it('refuses a fieldset with no policy behind it', () => {
    expect(() => toTypeOrm(fieldsetOf(undefined, 'label'), database.getRepository(Tag))).toThrow(/needs a policy/);
  });
}
