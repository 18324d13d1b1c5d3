// The records, and the shapes that every runner is asked to send.
export const OWNER = { id: 7, roles: ['member'], rolesIn: { 1: ['hr'] } };

export function users(count, User = Object, Article = Object) {
  return Array.from({ length: count }, (_, id) =>
    Object.assign(new User(), {
      id,
      firstName: `First${id}`,
      lastName: `Last${id}`,
      email: `user${id}@example.com`,
      password: `hash-${id}`,
      orgId: id % 4,
      active: id % 3 > 0,
      createdAt: new Date(1.7e12 + id * 86_400_123),
      articles: Array.from({ length: 5 }, (_, index) =>
        Object.assign(new Article(), {
          id: id * 5 + index,
          title: `Article ${index} of user ${id}`,
          body: `Text ${id}. ${'Some words that make up a paragraph. '.repeat(3)}`,
          views: id * 31 + index,
          reviewNotes: 'Not for readers.',
          publishedAt: new Date(1.7e12 + id * 3_600_456 + index),
        }),
      ),
    }),
  );
}

export const USER = {
  id: 'integer',
  firstName: 'string',
  lastName: 'string',
  email: 'string',
  active: 'boolean',
  createdAt: 'date',
};
export const ARTICLE = { id: 'integer', title: 'string', body: 'string', views: 'integer', publishedAt: 'date' };
export const WIDE = Object.fromEntries(
  Array.from({ length: 100 }, (_, index) => [`column${index}`, index % 2 ? 'string' : 'integer']),
);

/** Through JSON, so that they have the fast layout that a database driver's rows have. */
export function wideRows(count) {
  const row = (id) =>
    Object.entries(WIDE).map(([name, type], index) => [name, type === 'string' ? `value ${id} ${index}` : id + index]);
  return JSON.parse(
    JSON.stringify(Array.from({ length: count }, (_, id) => ({ ...Object.fromEntries(row(id)), secret: 'x' }))),
  );
}

const withoutDates = (shape) => Object.fromEntries(Object.entries(shape).filter(([, type]) => type !== 'date'));

/** A shape is a tree of types, in which a nested tree is a list of records. */
export const SHAPES = {
  nested: { ...USER, articles: ARTICLE },
  undated: { ...withoutDates(USER), articles: withoutDates(ARTICLE) },
  flatUndated: withoutDates(USER),
  sparse: { id: 'integer', firstName: 'string', articles: { id: 'integer', title: 'string' } },
  flat: USER,
  flatSparse: { id: 'integer', email: 'string' },
  wide: WIDE,
  wideSparse: { column0: 'integer', column33: 'string', column66: 'integer', column99: 'string' },
};

export const selectionOf = (shape, [open, close] = '{}') =>
  Object.entries(shape)
    .map(([name, type]) => (typeof type === 'object' ? name + open + selectionOf(type, open + close) + close : name))
    .join(',');
