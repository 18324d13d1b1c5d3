import { createSerializer, definePolicy, parseFields } from 'nestjs-fieldsets/core';
import { send } from '../../support/serialize';

const range = (length, each) => Array.from({ length }, (_, index) => each(index));

describe('cycles', () => {
  const Article = definePolicy({ name: 'article', fields: { id: true, author: { policy: () => Author } } });
  const Author = definePolicy({ name: 'author', fields: { id: true, articles: { policy: Article } } });
  const author = { id: 1, articles: [] };
  author.articles.push({ id: 10, author }, { id: 11, author });

  it('end by leaving out a record met inside itself, unless that very path is named', async () => {
    expect(await send(author, { policy: Author })).toEqual({ id: 1, articles: [{ id: 10 }, { id: 11 }] });
    expect(await send(author, { policy: Author, fields: '*{*{*}}' })).toEqual({ articles: [{}, {}] });
    expect(await send(author, { policy: Author, fields: 'articles{author{id}}' })).toEqual({
      articles: [{ author: { id: 1 } }, { author: { id: 1 } }],
    });
  });

  it('leave a merely shared record in each place', async () => {
    expect(await send(author.articles, { policy: Article, fields: '*{id}' })).toEqual([
      { author: { id: 1 } },
      { author: { id: 1 } },
    ]);
  });

  it('count towards limits.records exactly', () => {
    const serialize = (records) => createSerializer({ limits: { records } }).serializeSync(author, { policy: Author });
    serialize(3);
    expect(() => serialize(2)).toThrow(/limits\.records.*optIn/);
  });
});

it('refuses records that nest without end by name, not by a stack overflow', async () => {
  const policy = definePolicy({ name: 'link', fields: { next: { policy: () => policy, get: () => ({}) } } });
  await expect(send({}, { policy })).rejects.toThrow(/link\.next is nested deeper than 1000 levels/);
});

it('sends records that nest just short of that, at once or with a batch', async () => {
  const depth = { optIn: true, batch: (links) => links.map((link) => link.depth) };
  const chain = (more) => range(999, Number).reduce((next, at) => ({ ...more(at), next }), null);
  const value = chain((at) => ({ depth: at }));
  const policy = definePolicy({ name: 'link', fields: { depth, next: { policy: () => policy } } });
  const fields = parseFields('', { types: { link: 'depth,next' } });
  expect(JSON.stringify(createSerializer().serializeSync(value, { policy }))).toBe(JSON.stringify(chain(() => ({}))));
  expect(JSON.stringify(await send(value, { policy, fields }))).toBe(JSON.stringify(value));
});
