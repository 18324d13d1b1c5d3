import {
  BaseSerializerService,
  definePolicy,
  oneOf,
  owner,
  Serializable,
  Serialize,
  signedIn,
  Visible,
} from 'nestjs-fieldsets';

declare module 'nestjs-fieldsets' {
  interface Viewer {
    tenant?: string;
  }
}

class Article {
  title = '';
  author!: User;
}
class User {
  id = 0;
  name = '';
  tenant = '';
  articles: Article[] = [];
  @Visible<User>({ allow: (user, { viewer }) => user.tenant === viewer.tenant }) email = '';
}
class Follows {
  countFor = async (users: User[]) => users.map(() => 0);
}

// Policies that refer to each other need no annotation.
const UserPolicy = definePolicy<User>({
  name: 'user',
  for: User,
  fields: {
    id: { always: true },
    name: true,
    email: { allow: ['admin', 0, signedIn, owner('id'), async (user) => user.id > 0] },
    shout: { get: (user) => user.name.toUpperCase(), needs: ['name', 'articles.title'] },
    handle: { from: 'name' },
    followers: { optIn: true, batch: (users, { inject }) => inject(Follows).countFor(users) },
    articles: { policy: () => ArticlePolicy },
  },
});
const ArticlePolicy = definePolicy<Article>({
  name: 'article',
  fields: { title: true, author: { policy: () => UserPolicy } },
});

Serialize(
  oneOf<{ kind: string }>((item) => item.kind, { user: UserPolicy, article: () => ArticlePolicy, plain: User }),
  { at: 'items' },
);

// @ts-expect-error a misspelt field
definePolicy<User>({ name: 'user', fields: { id: true, nmae: true } });
// @ts-expect-error a misspelt field with options
definePolicy<User>({ name: 'user', fields: { id: true, nmae: { allow: 'admin' } } });
// @ts-expect-error a misspelt field beside a computed one
definePolicy<User>({ name: 'user', fields: { shout: { get: () => 1 }, nmae: { allow: 'admin' } } });
// @ts-expect-error a misspelt option
definePolicy<User>({ name: 'user', fields: { id: { alow: 'admin' } } });
// @ts-expect-error a misspelt owner key
definePolicy<User>({ name: 'user', fields: { id: { allow: owner('di') } } });
// @ts-expect-error a misspelt source
definePolicy<User>({ name: 'user', fields: { handle: { from: 'nmae' } } });
// @ts-expect-error a misspelt need
definePolicy<User>({ name: 'user', fields: { shout: { get: () => 1, needs: ['nmae'] } } });

enum Role {
  Admin,
}
export class Names extends BaseSerializerService<User, string> {
  async serialize(user: User, role: Role): Promise<string> {
    return role === Role.Admin ? user.name : '';
  }
}
new Serializable((role: Role) => role);
