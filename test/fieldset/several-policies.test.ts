import { createSerializer, definePolicy, Visible } from 'nestjs-fieldsets/core';
import { make, send } from '../support/serialize';

const Member = definePolicy({ name: 'member', fields: { id: true } });

describe('two policies on one record', () => {
  class Writer {}
  definePolicy({
    name: 'writer',
    for: Writer,
    fields: { name: true, posts: { get: (one) => one.all }, phone: { get: () => 'withheld' } },
  });
  const writer = make(Writer, { name: 'Legal Name', nick: 'fox', phone: '555', all: ['live', 'draft'] });
  const under = (fields) => send(writer, { policy: definePolicy({ name: 'card', fields }) });

  it.each([{ get: (one) => one.all.slice(0, 1) }, { batch: (all) => all.map((one) => one.all.slice(0, 1)) }])(
    "keep the declared way of computing a field, not the class's (%#)",
    async (posts) => expect(await under({ posts })).toEqual({ posts: ['live'] }),
  );

  it('send neither property where the declared `from` names one that the class withholds', async () => {
    expect(await under({ name: { from: 'nick' } })).toEqual({});
  });

  it("send what the class computes in a property's place, and never that property under another name", async () => {
    expect(await under({ phone: true, tel: { from: 'phone' } })).toEqual({ phone: 'withheld' });
  });

  it('let a subclass compute a field anew, as it may override a getter', async () => {
    class Base {
      @Visible() id = 1;
      @Visible({ get: () => 'short' }) text;
    }
    class Sub extends Base {
      @Visible({ get: () => 'long' }) text;
    }
    expect(await send(new Sub(), { policy: Base })).toEqual({ id: 1, text: 'long' });
    expect(await send(new Sub(), { policy: Base, fields: 'id' })).toEqual({ id: 1 });
    expect(await send(new Sub())).toEqual({ id: 1, text: 'long' });
  });

  it('make one batch call for a class and its subclass', async () => {
    const batch = jest.fn((rows) => rows.map(() => []));
    class Base {
      @Visible({ policy: Member, batch }) tags;
    }
    class Sub extends Base {
      @Visible() extra;
    }
    await createSerializer().serialize([new Base(), new Sub(), new Base()], { policy: Base, fields: 'tags{id}' });
    expect(batch.mock.calls.map(([rows]) => rows.length)).toEqual([3]);
  });
});
