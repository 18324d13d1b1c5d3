import { definePolicy, owner, parseFields, signedIn } from 'nestjs-fieldsets/core';
import { admin, bothEngines, guest, member, send } from '../support/serialize';
import { fieldsetOf } from '../support/fieldset';

const Tag = definePolicy({ name: 'tag', fields: { label: true } });
const Article = definePolicy({
  name: 'article',
  fields: { title: true, body: true, author: { policy: () => User }, tags: { policy: Tag, allow: 'admin' } },
});
const User = definePolicy({
  name: 'user',
  fields: {
    id: { always: true },
    name: { from: 'displayName' },
    email: { allow: ['admin', owner('id')] },
    salary: { allow: 'admin', optIn: true },
    since: { allow: signedIn, optIn: true },
    settings: { json: true, optIn: true },
    articles: { policy: Article },
  },
});
const user = {
  id: 1,
  displayName: 'A',
  email: 'e',
  salary: 5,
  password: 'p',
  settings: { a: 1, b: 2 },
  articles: [{ title: 't', body: 'b' }],
};
const articles = [{ title: 't', body: 'b' }];

describe('a selection under a policy', () => {
  it.each([
    ['', { id: 1, name: 'A', email: 'e', articles }],
    ['*,salary', { id: 1, name: 'A', email: 'e', salary: 5, articles }],
    ['salary,name', { id: 1, name: 'A', salary: 5 }],
    ['-id,-articles,-email', { id: 1, name: 'A' }],
    ['id{x}', { id: 1 }],
    ['-*', { id: 1 }],
    ['*{title}', { id: 1, articles: [{ title: 't' }] }],
    ['*{*}', { id: 1, articles }],
    ['settings{-a}', { id: 1, settings: { b: 2 } }],
    ['settings,-*.a', { id: 1, settings: { b: 2 } }],
    ['password,displayName', { id: 1 }],
  ])('%j gives an admin %j', async (fields, expected) => {
    expect(JSON.stringify(await send(user, { policy: User, viewer: admin, fields }))).toBe(JSON.stringify(expected));
  });

  it.each([
    ['', { user: 'salary,password' }, { id: 1, salary: 5 }],
    ['', { user: '' }, { id: 1 }],
    ['', { article: 'title', user: '-email' }, { id: 1, name: 'A', articles: [{ title: 't' }] }],
    ['name,articles', { article: '' }, { id: 1, name: 'A', articles: [{}] }],
    ['articles.body', { article: 'title' }, { id: 1, articles: [{ body: 'b' }] }],
    ['*,email', { user: 'articles{body}' }, { id: 1, email: 'e', articles: [{ body: 'b' }] }],
  ])('%j with the types %j gives %j', async (list, types, expected) => {
    expect(await send(user, { policy: User, viewer: admin, fields: parseFields(list, { types }) })).toEqual(expected);
  });
});

describe('unknown names', () => {
  const strictly = bothEngines({ unknownFields: 'reject' });
  const refusal = (fields, viewer = guest, types = undefined) =>
    strictly(user, { policy: User, viewer, fields: parseFields(fields, { types }) }).then(
      () => undefined,
      (error) => error,
    );

  it('are listed down to the first unknown name, forbidden ones among them', async () => {
    expect(await refusal('email,since,nope.a,articles{tags{label},a\\.b},displayName')).toMatchObject({
      code: 'FIELDS_UNKNOWN',
      unknown: ['email', 'since', 'nope', 'articles.tags', 'articles.a\\.b', 'displayName'],
    });
  });

  it('leave out exclusions, wildcards, free-form data, and what the viewer might pass', async () => {
    expect(await refusal('email,-nope,*{nope},settings{nope}', member(9))).toBeUndefined();
  });

  it('include the types that the viewer cannot reach', async () => {
    expect((await refusal('', guest, { user: 'password', tag: 'label', nope: 'a' })).unknown).toEqual([
      '[user].password',
      '[tag]',
      '[nope]',
    ]);
    expect(await refusal('', admin, { tag: 'label' })).toBeUndefined();
  });

  it('get suggestions from the visible fields only', async () => {
    expect((await refusal('salry', admin)).message).toBe('Unknown fields: "salry" (did you mean "salary"?).');
    expect((await refusal('salry')).message).toBe('Unknown fields: "salry".');
  });
});

describe('Fieldset', () => {
  it('holds what this viewer will be sent', () => {
    const fields = fieldsetOf(User, 'salary,email,articles{title,tags},settings.a', member(1));
    expect(fields.paths).toEqual(['articles.title', 'email', 'id', 'settings.a']);
    expect(String(fields)).toBe('articles{title},email,id,settings{a}');
    const paths = [
      'articles',
      'articles.title',
      'articles.body',
      'salary',
      'settings.a',
      'settings.b',
      'constructor',
      '',
    ];
    expect(paths.filter((path) => fields.has(path))).toEqual(['articles', 'articles.title', 'settings.a']);
    expect(fields.at('articles').paths).toEqual(['title']);
    expect(fields.at('nope').at('more').paths).toEqual([]);
  });

  it('stops where a policy recurs without being named', () => {
    expect(fieldsetOf(User, '', guest).paths).toEqual(['articles.body', 'articles.title', 'id', 'name']);
    expect(fieldsetOf(User, 'articles.author', guest).paths).toEqual([
      'articles.author.id',
      'articles.author.name',
      'id',
    ]);
  });

  it('allows a path only if the viewer sees it on every record, selected or not', () => {
    const paths = [
      'name',
      'email',
      'salary',
      'displayName',
      'articles.title',
      'articles.tags.label',
      'settings.a',
      'name.x',
      '*',
      ['name'],
      undefined,
    ];
    const allowed = (viewer) => paths.filter((path) => fieldsetOf(User, 'id', viewer).allows(path));
    expect(allowed(member(1))).toEqual(['name', 'articles.title']);
    expect(allowed(admin)).toEqual(['name', 'email', 'salary', 'articles.title', 'articles.tags.label']);
  });

  it('is given to a getter for what lies below it', async () => {
    const policy = definePolicy({
      name: 'probe',
      fields: { asked: { json: true, get: (_, { fields }) => ({ a: String(fields) }) } },
    });
    expect(await send({}, { policy, fields: 'asked{b.c,a}' })).toEqual({ asked: { a: 'a,b{c}' } });
  });
});
