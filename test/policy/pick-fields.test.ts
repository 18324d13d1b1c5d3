import { Exclude } from 'class-transformer';
import { definePolicy, is, oneOf, owner, pickFields, Resource, Visible } from 'nestjs-fieldsets/core';
import { make, member, send } from '../support/serialize';

class User {
  @Exclude() token;
  get isBanned() {
    return this.strikes > 2;
  }
}
const UserPolicy = definePolicy({
  name: 'user',
  for: User,
  allow: (user) => !user.isBanned,
  fields: { id: { always: true }, name: true, email: { allow: owner('id') }, bio: true, token: true },
});
const Contact = pickFields(UserPolicy, ['name', 'email', 'token']);
const rows = [1, 2, 3].map((id) => ({ id, name: 'n', email: 'e', bio: 'b', token: 't', strikes: id }));

it('keeps every rule of the fields and of whole records, on plain rows and on instances', async () => {
  for (const users of [rows, rows.map((row) => make(User, row))]) {
    expect(await send(users, { policy: Contact, viewer: member(1) })).toEqual([
      { name: 'n', email: 'e' },
      { name: 'n' },
    ]);
  }
});

it("leaves the class's own policy as it was", async () => {
  expect(await send(make(User, rows[1]))).toEqual({ id: 2, name: 'n', bio: 'b' });
});

it('takes a decorated class, and a policy that was picked already', async () => {
  @Resource('note', { allow: is('draft', false) })
  class Note {
    @Visible() id;
    @Visible() title;
    @Visible() body;
  }
  const policy = pickFields(pickFields(Note, ['id', 'title']), ['title']);
  const notes = [true, false].map((draft) => ({ id: 1, title: String(draft), body: 'b', draft }));
  expect(await send(notes, { policy })).toEqual([{ title: 'false' }]);
});

it("keeps the rule for whole records that a subclass inherits from its parent's policy", async () => {
  class Staff extends User {}
  const StaffPolicy = definePolicy({ name: 'staff', for: Staff, fields: { id: true, name: true } });
  expect(await send(rows, { policy: pickFields(StaffPolicy, ['id']) })).toEqual([{ id: 1 }, { id: 2 }]);
});

it.each([
  [() => pickFields(UserPolicy, ['emial']), /"emial", but "user" lists only id, name/],
  [() => pickFields(UserPolicy, 'name'), /takes a list of names/],
  [() => pickFields(undefined, ['id']), /circular import/],
  [() => pickFields(class Bare {}, ['id']), /takes a policy from definePolicy/],
  [() => pickFields(oneOf(String, {}), ['id']), /takes a policy from definePolicy/],
])('refuses the mistake %# where it is written', (write, message) => expect(write).toThrow(message));
