import { definePolicy, owner } from 'nestjs-fieldsets';
import { sleep } from '../../test/support/serialize';

export class User {
  constructor(
    public id = 1,
    public name = `user ${id}`,
    public email = `${id}@example.com`,
    public password = 'secret',
  ) {}
}

export const UserPolicy = definePolicy({
  name: 'user',
  for: User,
  fields: { id: true, name: true, email: { allow: ['admin', owner('id')] } },
});

/** The first record is written last, so that replies could overtake each other. */
export const Slow = definePolicy({
  name: 'slow',
  fields: { id: { get: ({ id }) => sleep(id === 1 ? 40 : 0).then(() => id) } },
});

/** A plain row, which only a declared route can recognise. */
export const row = (id = 1) => ({ ...new User(id), score: 3 });

export const publicUser = (id = 1) => ({ id, name: `user ${id}` });
export const fullUser = (id = 1) => ({ ...publicUser(id), email: `${id}@example.com` });
