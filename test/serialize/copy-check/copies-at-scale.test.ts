import { Exclude } from 'class-transformer';
import { createSerializer, definePolicy, owner, Visible } from 'nestjs-fieldsets/core';
import { ObjectKinds } from '../../../src/records/index';
import { InputScan } from '../../../src/serialize/copy-check/input-scan';
import { make, member, send } from '../../support/serialize';

class User {
  @Visible() id;
  @Visible({ allow: owner('id') }) email;
  password;
}
const user = (id) => make(User, { id, email: `${id}@x`, password: `hash${id}` });
const range = (length, each) => Array.from({ length }, (_, index) => each(index));

describe('the check for copies', () => {
  it('reads each of many children with a toJSON and a back-reference a fixed number of times', async () => {
    class Line {
      toJSON() {
        return { sku: this.sku, email: this.order.account.buyer.email };
      }
    }
    async function readsPerLine(count) {
      let reads = 0;
      const counted = (line) => new Proxy(line, { ownKeys: (target) => (reads++, Reflect.ownKeys(target)) });
      const order = { lines: [], account: { buyer: user(1) } };
      order.lines = range(count, (sku) => counted(make(Line, { sku, order })));
      expect((await send(order, { viewer: member(1) })).lines).toHaveLength(count);
      return reads / count;
    }
    expect(await readsPerLine(300)).toBeLessThan(2 * (await readsPerLine(30)));
  });

  it("doesn't read the records of a page whose toJSON only passes them on", async () => {
    const watched = new Proxy(user(1), {
      ownKeys() {
        throw new Error('read');
      },
    });
    const page = { rows: [watched], toJSON: () => ({ items: page.rows }) };
    expect(await send(page)).toEqual({ items: [{ id: 1 }] });
  });

  it('takes a record that two wrappers share for no copy', async () => {
    class Actor {
      @Exclude() id = 1;
      profile = { id: 1 };
    }
    const actor = new Actor();
    const notices = range(2, () => ({ actor, toJSON: () => ({ actor }) }));
    expect(await send(notices)).toEqual(range(2, () => ({ actor: { profile: { id: 1 } } })));
  });

  it('finds a copy of a record that only an earlier wrapper holds openly', async () => {
    const [first, second] = [user(1), user(2)];
    const wrappers = [
      { first, toJSON: () => ({ first }) },
      { second, toJSON: () => ({ ...first }) },
    ];
    await expect(send(wrappers, { viewer: member(1) })).rejects.toThrow(/copied user\.password/);
  });

  it('finds a copy of a plain row in a cycle of declared rows', async () => {
    class Team {}
    const Row = definePolicy({ name: 'row', fields: { id: true, next: { policy: () => Row } } });
    definePolicy({ name: 'team', for: Team, fields: { lead: { policy: Row } } });
    const lead = { id: 1, next: { id: 2, pin: 'secret' } };
    lead.next.next = lead;
    const wrapper = { team: make(Team, { lead }), toJSON: () => ({ pin: lead.next.pin }) };
    await expect(send(wrapper)).rejects.toThrow(/copied row\.pin/);
  });
});

describe('ten times the objects with a toJSON take ten times the steps', () => {
  class Colleague {
    @Visible({ allow: owner('orgId') }) email;
  }
  const colleague = (id, orgId = 1) => make(Colleague, { email: `${id}@x`, orgId });
  const line = (data, emailOf) => Object.defineProperty(data, 'toJSON', { value: () => ({ email: emailOf(data) }) });
  const ofUser = ({ user }) => user.email;

  const SHAPES = {
    'that share a table with no record in it'(count) {
      const rates = range(count, (id) => ({ id }));
      return range(count, (id) => line({ rates, by: { user: colleague(id) } }, ({ by }) => by.user.email));
    },
    'that look their record up in a shared list'(count) {
      const users = range(count, (id) => colleague(id));
      return range(count, (index) => line({ users }, () => users[index].email));
    },
    'that lead back to a Map of their siblings'(count) {
      const order = { lines: new Map(), account: { buyer: colleague(0) } };
      for (const id of range(count, Number))
        order.lines.set(
          id,
          line({ order }, () => '0@x'),
        );
      return [...order.lines.values()];
    },
    'that have a list of their own beside that of their siblings'(count) {
      const order = {};
      order.lines = range(count, (id) => line({ order, users: [colleague(id)] }, ({ users }) => users[0].email));
      return order.lines;
    },
    'that are linked to their neighbours'(count) {
      const lines = range(count, (id) => line({ user: colleague(id) }, ofUser));
      return lines.map((one, index) => Object.assign(one, { previous: lines[index - 1], next: lines[index + 1] }));
    },
  };

  afterEach(() => jest.restoreAllMocks());

  it.each(Object.entries(SHAPES))('%s', async (_, shape) => {
    // One of the two is called for each value that the check looks at.
    const spies = [jest.spyOn(ObjectKinds.prototype, 'of'), jest.spyOn(InputScan.prototype, 'hasName')];
    async function stepsFor(count) {
      for (const spy of spies) spy.mockClear();
      expect(await createSerializer().serialize(shape(count), { viewer: member(1) })).toHaveLength(count);
      return spies.reduce((sum, spy) => sum + spy.mock.calls.length, 0);
    }
    expect(await stepsFor(400)).toBeLessThan(12 * (await stepsFor(40)));
  });

  it('and a hidden value in a shared list is still found, however many have searched it before', async () => {
    const users = range(50, (id) => colleague(id, id === 49 ? 2 : 1));
    const teams = range(40, () => ({ users: [] })).concat({ users });
    const lines = range(50, (index) => line({ teams }, () => users[index].email));
    expect(await send(lines.slice(0, 49), { viewer: member(1) })).toHaveLength(49);
    await expect(send(lines, { viewer: member(1) })).rejects.toThrow(/response\[49\] copied colleague\.email/);
  });
});
