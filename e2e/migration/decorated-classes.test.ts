import { SerializeOptions, UseInterceptors } from '@nestjs/common';
import { Exclude, Expose, instanceToPlain, Transform, Type } from 'class-transformer';
import Decimal from 'decimal.js';
import { Mongoose, Types } from 'mongoose';
import { Serialize, Visible } from 'nestjs-fieldsets';
import { ClassSerializerInterceptor } from 'nestjs-fieldsets/class-transformer';
import { serve } from '../support/routes';

const make = (Class, data) => Object.assign(new Class(), data);
const sent = async (...route) => (await serve({ r: route })).body('/r');
const DROP_IN = UseInterceptors(ClassSerializerInterceptor);

class Base {
  @Exclude() declare deletedAt;
}

describe("a decorated class's toJSON, under the module alone", () => {
  it('still hides and masks, record by record, however many there are', async () => {
    class Account extends Base {
      toJSON() {
        const { password, ...rest } = this;
        return { ...rest, card: '****', settings: { theme: this.settings.theme }, id: this.id % 2 || undefined };
      }
    }
    const data = { password: 'secret', card: 'secret', settings: { theme: 'dark', token: 'secret' }, deletedAt: 1 };
    const ids = Array.from({ length: 500 }, (_, id) => id);
    expect(await sent(() => ids.map((id) => make(Account, { id, ...data })))).toEqual(
      ids.map((id) => ({ card: '****', settings: { theme: 'dark' }, id: id % 2 || undefined })),
    );
  });

  it('may be instanceToPlain, and a @Transform is still applied once', async () => {
    class Word {
      @Transform(({ value }) => `${value}!`) text = 'a';
    }
    class Line extends Base {
      @Expose({ name: 'number' }) id = 1;
      @Type(() => Word) plain = { text: 'b' };
      word = new Word();
      toJSON() {
        return instanceToPlain(this);
      }
    }
    expect(await sent(() => new Line())).toEqual({ number: 1, plain: { text: 'b!' }, word: { text: 'a!' } });
  });

  describe('around other instances', () => {
    class Author {
      id = 1;
      password = 'secret';
    }
    class DecoratedAuthor extends Base {
      id = 1;
      password = 'secret';
    }
    class Member {
      @Visible() id = 1;
      password = 'secret';
    }
    function postBy(author, toJson, decorators = []) {
      class Post extends Base {
        author = author;
        toJSON() {
          return toJson(this);
        }
      }
      Reflect.decorate(decorators, Post.prototype, 'author');
      return new Post();
    }

    it.each([
      ['has no decorators', new Author(), []],
      ['has decorators of its own', new DecoratedAuthor(), []],
      ['is under @Type', { ...new Author() }, [Type(() => DecoratedAuthor)]],
      ['is an instance under @Type', new DecoratedAuthor(), [Type(() => DecoratedAuthor)]],
    ])('still hides a key of one that %s', async (_, author, decorators) => {
      const post = postBy(author, () => ({ author: { id: author.id } }), decorators);
      expect(await sent(() => post)).toEqual({ author: { id: 1 } });
    });

    it.each([
      ['a list', (items) => items],
      ['a Set', (items) => new Set(items)],
    ])('still leaves items out of %s, and the others keep their policy', async (_, collect) => {
      const authors = collect([1, 2].map((id) => make(Member, { id })));
      const post = postBy(authors, () => ({ author: [...authors].filter(({ id }) => id === 2) }));
      expect(await sent(() => post)).toEqual({ author: [{ id: 2 }] });
    });

    it('may put another value object in the place of one', async () => {
      const post = postBy(new Decimal('1.26'), ({ author }) => ({ author: author.toDecimalPlaces(1) }));
      expect(await sent(() => post)).toEqual({ author: '1.3' });
    });

    it('keeps the exclusions of a @Type on a part that it copies', async () => {
      const author = { id: 1, deletedAt: 2, password: 'secret', friend: new Member() };
      const post = postBy(author, () => ({ author: { ...author, password: undefined } }), [
        Type(() => DecoratedAuthor),
      ]);
      expect(await sent(() => post)).toEqual({ author: { id: 1, friend: { id: 1 } } });
    });

    it('keeps the policy of one that it copies whole', async () => {
      expect(await sent(() => postBy([new Member()], instanceToPlain))).toEqual({ author: [{ id: 1 }] });
    });

    it('is refused if it copies a part that a policy hides', async () => {
      const post = postBy(new Member(), ({ author }) => ({ author: { password: author.password } }));
      const { get, logged } = await serve({ r: [() => post] });
      await get('/r').expect(500);
      expect(logged.error.join()).toContain('copied member.password');
    });
  });

  it.each(['[redacted]', ['a'], null])(
    'is refused if it gives %j in place of keys that have no @Expose',
    async (json) => {
      class Token extends Base {
        value = 'secret';
        toJSON() {
          return json;
        }
      }
      const { get, logged } = await serve({ r: [() => ({ token: new Token() })] });
      await get('/r').expect(500);
      expect(logged.error.join()).toMatch(/toJSON\(\) of Token .* "value"/);
    },
  );

  it('may give one of its values, beside keys that have @Expose', async () => {
    class Email extends Base {
      @Expose() kind = 'work';
      address = 'a@b';
      toJSON() {
        return this.address;
      }
    }
    expect(await sent(() => new Email())).toEqual({ kind: 'work', address: 'a@b' });
  });

  it('still hides in a subclass, among many records that have none', async () => {
    class Row extends Base {
      note = 'open';
    }
    class QuietRow extends Row {
      toJSON() {
        return {};
      }
    }
    const rows = Array.from({ length: 1000 }, (_, index) => (index % 10 === 9 ? new QuietRow() : new Row()));
    const { body } = await serve({ r: [Serialize(Row), () => rows] });
    const expected = rows.map((row) => (row instanceof QuietRow ? {} : { note: 'open' }));
    for (let request = 0; request < 3; request++) expect(await body('/r')).toEqual(expected);
  });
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
