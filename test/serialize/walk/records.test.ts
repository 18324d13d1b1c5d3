import { createSerializer, definePolicy, Resource, Visible } from 'nestjs-fieldsets/core';
import { send } from '../../support/serialize';

const Member = definePolicy({ name: 'member', fields: { id: true } });

describe('a declared policy', () => {
  it.each([
    ['text', (self) => JSON.stringify({ ...self })],
    ['a number', () => 7],
    ['an error', (self) => self.team.name],
  ])('beats a toJSON that gives %s', async (_, toJSON) => {
    class Row {
      id = 1;
      password = 'secret';
      toJSON() {
        return toJSON(this);
      }
    }
    expect(await send([new Row(), new Row()], { policy: Member })).toEqual([{ id: 1 }, { id: 1 }]);
  });

  it('takes an iterator for a list, not for a record', async () => {
    const rows = new Map([[1, { id: 1, password: 'secret' }]]).values();
    expect(await createSerializer().serialize(rows, { policy: Member })).toEqual([{ id: 1 }]);
  });
});

describe('a plain row', () => {
  class Person {
    @Visible({ allow: (person) => !person.isPrivate() }) bio;
    @Visible() get phone() {
      return this.raw;
    }
    @Visible() get label() {
      return `tel ${this.phone}`;
    }
    isPrivate() {
      return this.mode === 'private';
    }
  }
  @Resource('minor')
  class Minor extends Person {
    get phone() {
      return 'hidden';
    }
  }

  it.each([(row) => row, Object.freeze])("shows rules its class's methods, frozen or not (%#)", async (prepare) => {
    const rows = ['private', 'public'].map((mode) => prepare({ mode, bio: mode }));
    expect(await send(rows, { policy: Person, fields: 'bio' })).toEqual([{}, { bio: 'public' }]);
  });

  it("gets a subclass's getter, through other getters too", async () => {
    expect(await send({ raw: '555' }, { policy: Minor })).toEqual({ phone: 'hidden', label: 'tel hidden' });
  });
});
