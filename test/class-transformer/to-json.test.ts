import { Exclude, Expose, instanceToPlain, Transform, Type } from 'class-transformer';
import Decimal from 'decimal.js';
import { createSerializer, Visible } from 'nestjs-fieldsets/core';
import { make } from '../support/serialize';

const serializer = createSerializer();
const sent = async (value, options = {}) => JSON.parse(JSON.stringify(await serializer.serialize(value, options)));

class Base {
  @Exclude() declare deletedAt;
}

describe('the toJSON of a decorated class', () => {
  it('still hides and masks, record by record, however many there are', async () => {
    class Account extends Base {
      toJSON() {
        const { password, ...rest } = this;
        return { ...rest, card: '****', settings: { theme: this.settings.theme }, id: this.id % 2 || undefined };
      }
    }
    const data = { password: 'secret', card: 'secret', settings: { theme: 'dark', token: 'secret' }, deletedAt: 1 };
    const ids = Array.from({ length: 500 }, (_, id) => id);
    expect(await sent(ids.map((id) => make(Account, { id, ...data })))).toEqual(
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
    expect(await sent(new Line())).toEqual({ number: 1, plain: { text: 'b!' }, word: { text: 'a!' } });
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
      expect(await sent(post)).toEqual({ author: { id: 1 } });
    });

    it.each([
      ['a list', (items) => items],
      ['a Set', (items) => new Set(items)],
    ])('still leaves items out of %s, and the others keep their policy', async (_, collect) => {
      const authors = collect([1, 2].map((id) => make(Member, { id })));
      const post = postBy(authors, () => ({ author: [...authors].filter(({ id }) => id === 2) }));
      expect(await sent(post)).toEqual({ author: [{ id: 2 }] });
    });

    it('may put another value object in the place of one', async () => {
      const post = postBy(new Decimal('1.26'), ({ author }) => ({ author: author.toDecimalPlaces(1) }));
      expect(await sent(post)).toEqual({ author: '1.3' });
    });

    it('keeps the exclusions of a @Type on a part that it copies', async () => {
      const author = { id: 1, deletedAt: 2, password: 'secret', friend: new Member() };
      const post = postBy(author, () => ({ author: { ...author, password: undefined } }), [
        Type(() => DecoratedAuthor),
      ]);
      expect(await sent(post)).toEqual({ author: { id: 1, friend: { id: 1 } } });
    });

    it('keeps the policy of one that it copies whole', async () => {
      expect(await sent(postBy([new Member()], instanceToPlain))).toEqual({ author: [{ id: 1 }] });
    });

    it('is refused if it copies a part that a policy hides', async () => {
      const post = postBy(new Member(), ({ author }) => ({ author: { password: author.password } }));
      await expect(sent(post)).rejects.toThrow('copied member.password');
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
      await expect(sent({ token: new Token() })).rejects.toThrow(/toJSON\(\) of Token .* "value"/);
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
    expect(await sent(new Email())).toEqual({ kind: 'work', address: 'a@b' });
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
    const expected = rows.map((row) => (row instanceof QuietRow ? {} : { note: 'open' }));
    for (let request = 0; request < 3; request++) expect(await sent(rows, { policy: Row })).toEqual(expected);
  });
});
