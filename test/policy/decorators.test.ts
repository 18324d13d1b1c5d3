import { PickType } from '@nestjs/mapped-types';
import { Serialize } from 'nestjs-fieldsets';
import * as core from 'nestjs-fieldsets/core';
import ts from 'typescript';
import { admin, make, send } from '../support/serialize';

const { definePolicy, oneOf, Resource, Visible } = core;

@Resource('user')
class User {
  @Visible() id = 1;
  @Visible({ allow: 'admin' }) email = 'a@x';
  password = 'secret';

  @Visible() get tag() {
    return `#${this.id}`;
  }
}

describe.each([
  [true, true],
  [true, false],
  [false, true],
  [false, false],
])('decorators, legacy: %p, useDefineForClassFields: %p', (experimentalDecorators, useDefineForClassFields) => {
  const source = `
    @Resource('account') class Account {
      @Visible() id = 1;
      @Visible({ allow: 'admin' }) email = 'a@x';
      password = 'secret';
      @Visible() get tag() { return '#' + this.id; }
    }
    class Staff extends Account { @Visible({ allow: [] }) id = 2; @Visible() desk = 4; }
    result.push(new Account(), new Staff());`;

  it('make a policy that a subclass inherits and may restate', async () => {
    const compilerOptions = { target: ts.ScriptTarget.ES2022, experimentalDecorators, useDefineForClassFields };
    const records = [];
    new Function('Resource', 'Visible', 'result', ts.transpile(source, compilerOptions))(Resource, Visible, records);
    expect(await send(records)).toEqual([
      { id: 1, tag: '#1' },
      { tag: '#2', desk: 4 },
    ]);
    expect(
      await send(records, { viewer: admin, fields: core.parseFields('', { types: { account: 'email' } }) }),
    ).toEqual([{ email: 'a@x' }, { email: 'a@x' }]);
  });
});

describe('a class with a policy', () => {
  it('passes it to a subclass with no declarations', async () => {
    class Admin extends User {
      token = 'secret';
    }
    expect(await send(new Admin())).toEqual({ id: 1, tag: '#1' });
  });

  it('is found at any depth, in plain envelopes and in undeclared classes', async () => {
    class Page {
      items = [new User()];
      size = 1;
    }
    const user = { id: 1, tag: '#1' };
    expect(await send({ page: { items: [new User()] }, meta: new Page() })).toEqual({
      page: { items: [user] },
      meta: { items: [user], size: 1 },
    });
  });

  it('beats its toJSON', async () => {
    class Leaky extends User {
      toJSON() {
        return { ...this };
      }
    }
    expect(await send({ user: new Leaky() })).toEqual({ user: { id: 1, tag: '#1' } });
  });

  it('will do as a policy for plain rows, which then have its getters', async () => {
    expect(await send({ id: 5, password: 'secret', score: 3 }, { policy: User })).toEqual({ id: 5, tag: '#5' });
  });

  it('gets a policy that is declared after its first use', async () => {
    class Late {
      id = 1;
      password = 'secret';
    }
    await send(new Late());
    definePolicy({ name: 'late', for: Late, fields: { id: true } });
    expect(await send(new Late())).toEqual({ id: 1 });
  });

  it('does not pass @Visible through a mapped type, which a declared route therefore refuses', async () => {
    class Card extends PickType(User, ['id', 'email']) {}
    expect(() => Serialize(Card)).toThrow(/Card has no declarations/);
    expect(await send(new Card(), { policy: User })).toEqual({ id: 1, tag: '#1' });
  });
});

describe('the declared policy is the upper bound', () => {
  class Spy extends User {
    @Visible() codeName = 'K';
    @Visible({ allow: 'admin' }) id = 7;
    @Visible({ get: () => 'masked' }) email = 'real@x';
  }

  it('lets a subclass narrow it, and not widen it', async () => {
    expect(await send([new User(), new Spy()], { policy: User })).toEqual([{ id: 1, tag: '#1' }, { tag: '#7' }]);
    expect(await send(new Spy(), { policy: User, viewer: admin })).toEqual({ id: 7, email: 'masked', tag: '#7' });
  });

  it("can't reveal what the instance's own policy hides, under any name", async () => {
    const fields = { id: true, password: true, contact: { from: 'email' }, double: { get: (user) => user.id * 2 } };
    expect(await send(new User(), { policy: definePolicy({ name: 'card', fields }) })).toEqual({ id: 1, double: 2 });
  });

  it('holds both nested policies', async () => {
    class Team {}
    definePolicy({
      name: 'team',
      for: Team,
      fields: { lead: { policy: definePolicy({ name: 'ab', fields: { a: true, b: true } }) } },
    });
    const policy = definePolicy({
      name: 'view',
      fields: { lead: { policy: definePolicy({ name: 'bc', fields: { b: true, c: true } }) } },
    });
    expect(await send(make(Team, { lead: { a: 1, b: 2, c: 3 } }), { policy })).toEqual({ lead: { b: 2 } });
  });
});

describe('oneOf', () => {
  const policy = oneOf((item) => item.kind, {
    photo: definePolicy({ name: 'photo', fields: { url: true } }),
    user: () => User,
  });

  it('picks by value', async () => {
    expect(
      await send(
        [
          { kind: 'photo', url: 'u', id: 1 },
          { kind: 'user', url: 'u', id: 2 },
        ],
        { policy },
      ),
    ).toEqual([{ url: 'u' }, { id: 2, tag: '#2' }]);
  });

  it.each(['video', 'constructor', undefined])('refuses the unlisted kind %p', async (kind) => {
    await expect(send({ kind }, { policy })).rejects.toThrow(/oneOf\(\) met the kind .* lists only photo, user/);
  });
});
