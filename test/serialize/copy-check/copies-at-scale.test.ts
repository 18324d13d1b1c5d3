import { Exclude } from 'class-transformer';
import { definePolicy, owner, Visible } from 'nestjs-fieldsets/core';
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
