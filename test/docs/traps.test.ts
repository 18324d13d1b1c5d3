// The manual warns of each of these. If one changes, so must its warning.
import { PickType } from '@nestjs/swagger';
import { createSerializer, definePolicy, Resource, Visible } from 'nestjs-fieldsets/core';
import { make, send, thrownBy } from '../support/serialize';

it("a second policy doesn't inherit the class's rules on a plain row", async () => {
  class Member {}
  definePolicy({ name: 'member', for: Member, fields: { id: true, email: { allow: 'admin' } } });
  const policy = definePolicy({ name: 'card', fields: { id: true, email: true } });
  const row = { id: 1, email: 'a@example.com' };

  expect(await send(make(Member, row), { policy })).toEqual({ id: 1 });
  expect(await send(row, { policy })).toEqual(row);
});

describe('a selection', () => {
  const Tag = definePolicy({ name: 'tag', fields: { id: true, label: true } });
  const policy = definePolicy({ name: 'post', fields: { id: true, title: true, tags: { policy: Tag } } });
  const post = { id: 1, title: 'Hello', tags: [{ id: 2, label: 'news' }] };

  it.each([
    ['*,tags.label', post],
    ['-tags.id', { ...post, tags: [{ label: 'news' }] }],
    ['-id,tags{label}', { tags: [{ label: 'news' }] }],
    ['*,-id', { title: 'Hello', tags: post.tags }],
  ])('of %s sends what the manual says', async (fields, expected) => {
    expect(await send(post, { policy, fields })).toEqual(expected);
  });

  it("of a Map's key is sent, but counts as unknown", async () => {
    const value = { tags: new Map([['en', post.tags[0]]]) };
    const sent = { tags: { en: { label: 'news' } } };
    const strict = createSerializer({ unknownFields: 'reject' });

    expect(await send(value, { policy, fields: 'tags.en.label' })).toEqual(sent);
    expect(thrownBy(() => strict.serializeSync(value, { policy, fields: 'tags.en.label' })).unknown).toEqual([
      'tags.en',
    ]);
    expect(strict.serializeSync(value, { policy, fields: 'tags.*.label' })).toEqual(sent);
  });
});

it("@Visible doesn't pass through PickType", async () => {
  @Resource('account')
  class Account {
    @Visible() id: number;
    @Visible({ allow: 'admin' }) email: string;
  }
  class Picked extends PickType(Account, ['id', 'email']) {}
  const row = { id: 1, email: 'a@example.com' };

  expect(await send(make(Picked, row))).toEqual(row);
  await expect(send(row, { policy: Picked })).rejects.toThrow('Picked');
});
