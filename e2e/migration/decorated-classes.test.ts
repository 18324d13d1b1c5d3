import { SerializeOptions, UseInterceptors } from '@nestjs/common';
import { Exclude, Expose, Transform, Type } from 'class-transformer';
import Decimal from 'decimal.js';
import { Mongoose, Types } from 'mongoose';
import { Serialize } from 'nestjs-fieldsets';
import { ClassSerializerInterceptor } from 'nestjs-fieldsets/class-transformer';
import { serve } from '../support/routes';

const make = (Class, data) => Object.assign(new Class(), data);
const sent = async (...route) => (await serve({ r: route })).body('/r');
const DROP_IN = UseInterceptors(ClassSerializerInterceptor);

class Base {
  @Exclude() declare deletedAt;
}

it("keeps to a decorated class's toJSON only where class-transformer was not asked for", async () => {
  class Account extends Base {
    id = 1;
    token = 'abc';
    toJSON() {
      return { id: this.id };
    }
  }
  expect(await sent(() => new Account())).toEqual({ id: 1 });
  expect(await sent(DROP_IN, () => new Account())).toEqual({ id: 1, token: 'abc' });
});

it('calls a function that has no @Expose only where class-transformer was asked for', async () => {
  const remove = jest.fn(() => 'removed');
  class Row extends Base {
    remove = remove;
    @Expose() label = () => 'row';
  }
  expect(await sent(() => new Row())).toEqual({ label: 'row' });
  expect(remove).not.toHaveBeenCalled();
  expect(await sent(DROP_IN, () => new Row())).toEqual({ remove: 'removed', label: 'row' });
});

it("keeps a record's masking @Transform under @Serialize of a parent or of another class", async () => {
  class Card extends Base {}
  class Corporate extends Card {
    @Transform(() => '****') number = 'secret';
  }
  class View {
    @Expose() declare number;
  }
  expect(await sent(Serialize(Card), () => new Corporate())).toEqual({ number: '****' });
  expect(await sent(Serialize(View), () => new Corporate())).toEqual({ number: '****' });
});

it('sends the keys of a loaded lazy relation, unless the relation is excluded', async () => {
  class Maid extends Base {
    get chores() {
      throw new Error('It would be loaded.');
    }
  }
  class Discreet extends Maid {
    @Exclude() declare chores;
  }
  const loaded = { __chores__: [{ id: 7 }], __has_chores__: true };
  expect(await sent(DROP_IN, () => [make(Maid, loaded), make(Discreet, loaded)])).toEqual([loaded, {}]);
  expect(await sent(Serialize(Maid), () => make(Discreet, loaded))).toEqual({});
});

describe('a value object', () => {
  it('keeps its toJSON under @Type', async () => {
    class Product {
      @Type(() => Decimal) price = new Decimal('1.5');
      @Type(() => Decimal) earlier = [new Decimal(2)];
    }
    expect(await sent(DROP_IN, () => new Product())).toEqual({ price: '1.5', earlier: ['2'] });
  });

  it('keeps its value under the option `type`, unless a @Type converts it', async () => {
    @Exclude()
    class Price {
      @Expose() declare id;
      @Expose() declare cost;
      @Expose() @Type(() => Number) declare tax;
    }
    const row = { id: new Types.ObjectId(), cost: new Decimal('9.5'), tax: new Decimal(1), margin: 2 };
    expect(await sent(DROP_IN, SerializeOptions({ type: Price }), () => row)).toEqual({
      id: String(row.id),
      cost: '9.5',
      tax: 1,
    });
  });
});

it('refuses a Mongoose document that was copied into a class, and names the fix', async () => {
  class Asker {
    @Exclude() declare hash;
  }
  const mongoose = new Mongoose();
  const Askers = mongoose.model('askers', new mongoose.Schema({ name: String, hash: String }, { _id: false }));
  const document = new Askers({ name: 'n', hash: 'secret' });
  const { get, logged } = await serve({
    whole: [() => make(Asker, document)],
    data: [() => make(Asker, document.toObject())],
  });
  await get('/whole').expect(500);
  expect(logged.error.join()).toMatch(/copied into Asker.*toObject\(\)/);
  await get('/data').expect({ name: 'n' });
});
