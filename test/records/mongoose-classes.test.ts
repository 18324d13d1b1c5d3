import { DefinitionsFactory, Prop, raw, Schema, SchemaFactory } from '@nestjs/mongoose';
import { Exclude } from 'class-transformer';
import { Mongoose } from 'mongoose';
import { createSerializer, definePolicy, PolicyError, Visible } from 'nestjs-fieldsets/core';

const mongoose = new Mongoose();
const schemaOf = (type) => SchemaFactory.createForClass(type);
let models = 0;
const modelOf = (type, name = `model${models++}`) => mongoose.model(name, schemaOf(type));
const sent = (value, options = {}) => JSON.parse(JSON.stringify(createSerializer().serializeSync(value, options)));

describe('a Mongoose document finds its @Schema() class', () => {
  @Schema()
  class Porter {
    @Visible() @Prop() name: string;
    @Prop() pin: string;
  }
  const row = { name: 'n', pin: 'secret' };

  it.each(['Porter', 'staff'])('in a model named %s', (name) => {
    expect(sent(modelOf(Porter, name).hydrate(row))).toEqual({ name: 'n' });
  });

  it('in a model that is named after another class', () => {
    class Guest {
      @Visible() pin;
    }
    expect(sent(modelOf(Porter, Guest.name).hydrate(row))).toEqual({ name: 'n' });
  });

  it('beside a class of the same name and the same properties', () => {
    const other = () => {
      @Schema()
      class Porter {
        @Prop() name: string;
        @Visible() @Prop() pin: string;
      }
      return Porter;
    };
    const named = (type) => new Mongoose().model('Porter', schemaOf(type)).hydrate(row);
    expect(sent([named(other()), named(Porter)])).toEqual([{ pin: 'secret' }, { name: 'n' }]);
  });

  it.each([
    ['cloned', () => schemaOf(Porter).clone()],
    ['added to', () => schemaOf(Porter).add({ age: Number })],
    ['spread', () => new mongoose.Schema({ ...DefinitionsFactory.createForClass(Porter), age: Number })],
    ['made from it', () => new mongoose.Schema(schemaOf(Porter))],
    ['made with omit()', () => schemaOf(Porter).omit(['_id'])],
    ['listed with more', () => new mongoose.Schema([schemaOf(Porter), { age: Number }] as never)],
  ])('when its schema was %s', (name, make) => {
    expect(sent(mongoose.model(name, make()).hydrate({ ...row, age: 1 }))).toEqual({ name: 'n' });
  });

  it('and not its parent class or its subclass', () => {
    @Schema()
    class Chief extends Porter {
      @Visible() @Prop() rank: number;
    }
    const chief = { ...row, rank: 1 };
    expect(sent([modelOf(Chief).hydrate(chief), modelOf(Porter).hydrate(chief)])).toEqual([
      { name: 'n', rank: 1 },
      { name: 'n' },
    ]);
  });

  it("when it restates a parent's @Prop(), whether or not the parent is a @Schema()", () => {
    class Staff {
      @Visible() @Prop() name: string;
      @Prop() pin: string;
    }
    const restating = [Porter, Staff].map((Parent) => {
      @Schema()
      class Trusted extends Parent {
        @Prop({ type: String, required: true }) declare pin: string;
      }
      return modelOf(Trusted).hydrate(row);
    });
    expect(sent(restating)).toEqual([{ name: 'n' }, { name: 'n' }]);
  });

  it('as a nested object in a schema that is made from a list', () => {
    const schema = new mongoose.Schema([
      { porter: DefinitionsFactory.createForClass(Porter) },
      { age: Number },
    ] as never);
    expect(sent(mongoose.model('lodge', schema).hydrate({ porter: row })).porter).toEqual({ name: 'n' });
  });

  it('when all its properties are lists', () => {
    @Schema()
    class Tagged {
      @Visible() @Prop([String]) tags: string[];
      @Prop([Number]) codes: number[];
    }
    expect(sent(modelOf(Tagged).hydrate({ tags: ['a'], codes: [1] }))).toEqual({ tags: ['a'] });
  });

  it('while a hand-written schema gets only the class that is named as its model', () => {
    class Manual {}
    definePolicy({ name: 'manual', for: Manual, fields: { name: true } });
    const schema = () => new mongoose.Schema({ name: { type: String }, pin: { type: String } }, { _id: false });
    expect(sent(['Manual', 'Unrelated'].map((name) => mongoose.model(name, schema()).hydrate(row)))).toEqual([
      { name: 'n' },
      row,
    ]);
  });
});

describe('a subdocument finds its class', () => {
  @Schema({ _id: false })
  class WithOptions {
    @Prop() door: string;
    @Exclude() @Prop() cut: string;
  }
  @Schema()
  class Bare {
    @Visible() @Prop() door: string;
    @Prop() cut: string;
  }
  const one = (key) => key;
  const list = (key) => [key];
  const ways = {
    'as a schema': [(Key) => ({ type: schemaOf(Key) }), one],
    'as a class': [(Key) => ({ type: Key }), one],
    'as a thunk': [(Key) => ({ type: () => Key }), one],
    'as the bare class': [(Key) => Key, one],
    'as a raw definition': [(Key) => raw(DefinitionsFactory.createForClass(Key)), one],
    'in a list of schemas': [(Key) => ({ type: [schemaOf(Key)] }), list],
    'in a list of classes': [(Key) => ({ type: [Key] }), list],
    'in a bare list': [(Key) => [Key], list],
    'in a list of lists': [(Key) => ({ type: [[schemaOf(Key)]] }), (key) => [[key]]],
    'in a Map': [(Key) => ({ type: Map, of: schemaOf(Key) }), (key) => ({ front: key })],
    'in a Map of lists': [(Key) => ({ type: Map, of: [schemaOf(Key)] }), (key) => ({ front: [key] })],
    'under a nested path': [(Key) => raw({ inner: schemaOf(Key) }), (key) => ({ inner: key })],
    'in another subdocument': [
      (Key) => ({ type: new mongoose.Schema({ inner: [schemaOf(Key)] }, { _id: false }) }),
      (key) => ({ inner: [key] }),
    ],
  };

  describe.each([WithOptions, Bare])('%p', (Key) => {
    it.each(Object.entries(ways))('%s', (_, [option, wrap]) => {
      @Schema()
      class Open {
        @Prop(option(Key)) keys: string;
      }
      @Schema()
      class Decorated {
        @Prop(option(Key)) keys: string;
        @Exclude() @Prop() pin: string;
      }
      const expected = wrap({ door: 'd' });
      for (const Holder of [Open, Decorated]) {
        const document = modelOf(Holder).hydrate({ keys: wrap({ door: 'd', cut: 'secret' }) });
        expect(sent(document).keys).toEqual(expected);
        expect(sent(document.keys)).toEqual(expected);
      }
    });
  });
});

it('keeps apart the nested objects of two classes in one list, though they have one prototype', () => {
  @Schema()
  class Open {
    @Visible() @Prop() code: string;
  }
  @Schema()
  class Shut {
    @Visible({ allow: 'admin' }) @Prop() code: string;
  }
  @Schema()
  class Doors {
    @Prop(Open as never) front: Open;
    @Prop(Shut as never) back: Shut;
  }
  const { front, back } = modelOf(Doors).hydrate({ front: { code: 'a' }, back: { code: 'secret' } });
  // Enough of them for the first class to get generated code.
  expect(sent([...Array(5000).fill(front), back]).slice(-2)).toEqual([{ code: 'a' }, {}]);
});

describe('a discriminator', () => {
  const row = { at: 1, ip: 'secret', url: 'u', token: 'secret' };
  const family = () => {
    @Schema({ discriminatorKey: 'kind' })
    class Event {
      @Prop() at: number;
      @Exclude() @Prop() ip: string;
    }
    return Event;
  };
  const FIELDS = { fields: 'at,ip,url,token' };
  const documentOf = (Base, Child, name = `child${models++}`) =>
    modelOf(Base).discriminator(name, schemaOf(Child)).hydrate(row);

  const embedded = (Base, Child) => {
    const log = new mongoose.Schema({ events: [schemaOf(Base)], last: schemaOf(Base) });
    for (const path of ['events', 'last']) log.path(path).discriminator('child', schemaOf(Child));
    const event = { ...row, kind: 'child' };
    const { events, last } = mongoose.model(`log${models++}`, log).hydrate({ events: [event], last: event });
    return [...events, last];
  };

  it('gets the class that extends its base', () => {
    const Event = family();
    @Schema()
    class Click extends Event {
      @Prop() url: string;
      @Exclude() @Prop() token: string;
    }
    expect(sent(documentOf(Event, Click), FIELDS)).toEqual({ at: 1, url: 'u' });

    expect(sent(embedded(Event, Click), FIELDS)).toEqual(Array(2).fill({ at: 1, url: 'u' }));
  });

  it("gets its base's class when its own has no policy", () => {
    @Schema()
    class View {
      @Prop() url: string;
      @Prop() token: string;
    }
    expect(sent(documentOf(family(), View), { fields: 'at,ip,url' })).toEqual({ at: 1, url: 'u' });
    expect(sent(embedded(family(), View), { fields: 'at,ip,url' })).toEqual(Array(2).fill({ at: 1, url: 'u' }));
  });

  it("gets its own policy without extending its base's class", () => {
    @Schema()
    class Visit {
      @Visible() @Prop() url: string;
    }
    expect(sent(documentOf(family(), Visit))).toEqual({ url: 'u' });
  });

  it('is refused when its class would send what its base excludes', () => {
    @Schema()
    class Scroll {
      @Exclude() @Prop() token: string;
    }
    expect(() => sent(documentOf(family(), Scroll))).toThrow(/would send "ip".*Make Scroll extend Event/);
  });

  it('with no property of its own needs its name', () => {
    const Event = family();
    @Schema()
    class Quiet extends Event {
      @Exclude() declare at: number;
    }
    expect(sent(documentOf(Event, Quiet, 'Quiet'), { fields: 'at,ip' })).toEqual({});
    expect(() => sent(documentOf(Event, Quiet))).toThrow(/fits Event and Quiet alike/);
  });
});

describe('classes with the very same properties', () => {
  it('are refused when their policies differ, unless the model is named after one', () => {
    @Schema()
    class Account {
      @Prop() name: string;
      @Prop() pin: string;
    }
    @Schema()
    class Client extends Account {}
    definePolicy({ name: 'client', for: Client, fields: { name: true } });
    const row = { name: 'n', pin: 'p' };

    expect(() => sent(modelOf(Client, 'clients').hydrate(row))).toThrow(PolicyError);
    expect(() => sent(modelOf(Client).hydrate(row))).toThrow(/fits Account and Client alike.*a @Prop\(\) of its own/);
    expect(sent(modelOf(Client, 'Client').hydrate(row))).toEqual({ name: 'n' });
    expect(sent(modelOf(Account, 'Account').hydrate(row))).toEqual(row);
  });

  it('need no name when they share a policy', () => {
    @Schema()
    class Animal {
      @Visible() @Prop() name: string;
      @Prop() chip: string;
    }
    @Schema()
    class Cat extends Animal {}
    expect(sent(modelOf(Cat).hydrate({ name: 'n', chip: 'secret' }))).toEqual({ name: 'n' });
  });
});
