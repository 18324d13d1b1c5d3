import { EntitySchema, MikroORM, wrap } from '@mikro-orm/postgresql';
import { Exclude, instanceToPlain } from 'class-transformer';
import { Mongoose } from 'mongoose';
import { definePolicy, owner, Visible } from 'nestjs-fieldsets/core';
import { DataTypes, Model, Sequelize } from 'sequelize';
import { admin, make, member, send } from '../../support/serialize';

class User {
  @Visible() id;
  @Visible() name;
  @Visible({ allow: ['admin', owner('id')] }) email;
  passwordHash;
}
const user = (id, more = {}) => make(User, { id, name: 'Ada', email: `${id}@x`, passwordHash: `hash${id}`, ...more });

/** A class with no policy, whose toJSON is the app's. */
class Wrapper {
  #toJSON;
  constructor(author, toJSON, more = {}) {
    Object.assign(this, { author, ...more });
    this.#toJSON = toJSON;
  }
  toJSON() {
    return this.#toJSON(this);
  }
}
const leakOf = (path) => new RegExp(`toJSON\\(\\) of response.* copied ${path}.*Return the instance itself`);

describe("a parent's toJSON that copies an instance is refused", () => {
  it.each([
    ['a spread', ({ author }) => ({ author: { ...author } })],
    ['a flattening', ({ author }) => ({ ...author })],
    ['a trip through JSON', ({ author }) => JSON.parse(JSON.stringify([author]))],
    ['structuredClone', ({ author }) => ({ by: structuredClone(author) })],
    ['instanceToPlain', (self) => instanceToPlain(self)],
    ['a renaming', ({ author }) => ({ password_hash: author.passwordHash })],
  ])('by %s', async (_, toJSON) => {
    await expect(send(new Wrapper(user(1), toJSON), { viewer: admin })).rejects.toThrow(leakOf('user.passwordHash'));
  });

  it('where the instance is deep in a list or a Map', async () => {
    const toJSON = ({ author }) => ({ all: [...author.byId.values()].flat().map((one) => ({ ...one })) });
    const parent = new Wrapper({ byId: new Map([[1, [user(1)]]]) }, toJSON);
    await expect(send({ parent }, { viewer: admin })).rejects.toThrow(leakOf('user.passwordHash'));
  });

  it('only for the viewers whom the rule refuses', async () => {
    const parent = new Wrapper(user(1), ({ author }) => ({ email: author.email }));
    expect(await send(parent, { viewer: member(1) })).toEqual({ email: '1@x' });
    await expect(send(parent, { viewer: member(2) })).rejects.toThrow(leakOf('user.email'));
  });

  it("where the viewer's own record, earlier in the response, has the same value", async () => {
    const parents = [1, 2].map(
      (id) => new Wrapper(user(id, { email: 'same' }), ({ author }) => ({ email: author.email })),
    );
    await expect(send(parents, { viewer: member(1) })).rejects.toThrow(leakOf('user.email'));
  });

  it('where the property has @Exclude, unless class-transformer made the copy', async () => {
    class Legacy {
      name = 'Ada';
      @Exclude() token = 'secret';
    }
    await expect(send(new Wrapper(new Legacy(), ({ author }) => ({ ...author })))).rejects.toThrow(
      leakOf('legacy.token'),
    );
    expect(await send(new Wrapper(new Legacy(), instanceToPlain))).toEqual({ author: { name: 'Ada' } });
  });
});

describe('a relation whose records have a policy of their own', () => {
  class Team {
    @Visible() name;
    @Visible({ allow: 'admin', policy: User }) members;
    @Visible({ allow: owner('leadId'), policy: User }) lead;
    @Visible({ json: true }) notes;
  }
  const spread = ({ author }) => ({ ...author });

  it('is refused in a copy, for the viewers from whom it is hidden', async () => {
    const parent = new Wrapper(make(Team, { name: 'red', members: [user(1)] }), spread);
    await expect(send(parent)).rejects.toThrow(leakOf('team.members'));
    expect(await send(parent, { viewer: admin })).toMatchObject({ name: 'red', members: [{ id: 1 }] });
  });

  it('is judged by the rule of the record that holds it', async () => {
    const parent = new Wrapper(make(Team, { leadId: 1, lead: user(1) }), ({ author }) => ({ lead: author.lead }));
    expect(await send(parent, { viewer: member(1) })).toMatchObject({ lead: { id: 1 } });
    await expect(send(parent, { viewer: member(2) })).rejects.toThrow(leakOf('team.lead'));
  });

  it('is no copy where the viewer may see those records elsewhere in the parent', async () => {
    const one = user(1);
    const team = make(Team, { members: [one], notes: { by: one } });
    const parent = new Wrapper(team, ({ author }) => ({ members: [author.notes.by] }));
    expect(await send(parent)).toEqual({ members: [{ id: 1, name: 'Ada' }] });
  });

  it('leaves no way round the check through the free-form field of a record that toJSON returns', async () => {
    const parent = new Wrapper(user(1), ({ author }) => make(Team, { notes: { ...author } }));
    await expect(send(parent, { viewer: admin })).rejects.toThrow(leakOf('user.passwordHash'));
    expect(await send(new Wrapper(make(Team, { notes: { a: 1 } }), ({ author }) => author))).toEqual({
      notes: { a: 1 },
    });
  });
});

describe('a toJSON that builds something safe keeps working', () => {
  it.each([
    [({ author }) => ({ author }), { author: { id: 1, name: 'Ada' } }],
    [({ author }) => ({ by: { id: author.id, name: author.name } }), { by: { id: 1, name: 'Ada' } }],
    [({ author }) => ({ hasPassword: Boolean(author.passwordHash), email: null }), { hasPassword: true, email: null }],
    [({ email }) => ({ email }), { email: '1@x' }],
  ])('case %#', async (toJSON, sent) => {
    const parent = () => new Wrapper(user(1), toJSON, { email: '1@x' });
    expect(await send([parent(), parent()])).toEqual([sent, sent]);
  });

  it("for the viewer's own record, after another's that has the same value", async () => {
    const toJSON = ({ author }) => (author.id === 1 ? { email: author.email } : {});
    const own = user(1, { email: 'same' });
    const parents = [user(2, { email: 'same' }), own, own].map((author) => new Wrapper(author, toJSON));
    expect(await send(parents, { viewer: member(1) })).toEqual([{}, { email: 'same' }, { email: 'same' }]);
  });
});

const fields = { name: true };
const data = { id: 1, name: 'Ada', password: 'secret' };

/** Each makes a post with no policy, whose `toJSON` passes its ORM's own result through `reshape`. */
const ORMS = {
  Mongoose(reshape) {
    const mongoose = new Mongoose();
    const Authors = mongoose.model(
      'Penman',
      new mongoose.Schema({ name: String, password: String }, { versionKey: false }),
    );
    definePolicy({ name: 'author', for: Authors, fields });
    const schema = new mongoose.Schema(
      { author: { type: 'ObjectId', ref: 'Penman' } },
      { toJSON: { transform: (document, json) => (document instanceof Authors ? json : reshape(json)) } },
    );
    return new (mongoose.model('Post', schema))({ author: new Authors(data) });
  },
  Sequelize(reshape) {
    const sequelize = new Sequelize({ dialect: 'postgres' });
    class Author extends Model {}
    class Post extends Model {
      toJSON() {
        return reshape(super.toJSON());
      }
    }
    Author.init({ name: DataTypes.TEXT, password: DataTypes.TEXT }, { sequelize });
    Post.init({}, { sequelize }).belongsTo(Author, { as: 'author' });
    definePolicy({ name: 'author', for: Author, fields });
    return Post.build({ author: data }, { include: 'author' });
  },
  MikroORM(reshape) {
    class Author {}
    class Post {
      toJSON() {
        return reshape(wrap(this).toObject());
      }
    }
    const id = { type: 'number', primary: true };
    const entities = [
      new EntitySchema({ class: Author, properties: { id, name: { type: 'string' }, password: { type: 'string' } } }),
      new EntitySchema({ class: Post, properties: { id, author: { kind: 'm:1', entity: () => Author } } }),
    ];
    definePolicy({ name: 'author', for: Author, fields });
    const { em } = MikroORM.initSync({
      entities,
      dbName: 'none',
      connect: false,
      discovery: { warnWhenNoEntities: false },
    });
    return em.fork().create(Post, { id: 1, author: data });
  },
};

describe.each(Object.keys(ORMS))('a post from %s', (orm) => {
  it('has its author filtered where that stays in place', async () => {
    expect(await send(ORMS[orm](({ author }) => ({ author })))).toEqual({ author: { name: 'Ada' } });
  });

  it('is refused where its author is moved', async () => {
    await expect(send(ORMS[orm](({ author }) => ({ writer: author })))).rejects.toThrow(/copied author\./);
  });

  it('is sent where only what is visible is moved', async () => {
    expect(await send(ORMS[orm](({ author }) => ({ name: author.name })))).toEqual({ name: 'Ada' });
  });
});
