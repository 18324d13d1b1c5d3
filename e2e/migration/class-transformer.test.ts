import { ClassSerializerInterceptor, Controller, Get, SerializeOptions, StreamableFile } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { OmitType, PickType } from '@nestjs/mapped-types';
import * as transformer from 'class-transformer';
import Decimal from 'decimal.js';
import { Mongoose } from 'mongoose';
import { FieldsetsModule, Serialize, Visible } from 'nestjs-fieldsets';
import { make } from '../../test/support/serialize';
import { ADMIN, startApp } from '../support/app';

const { Exclude, Expose, Transform, Type } = transformer;
const ran = jest.fn();

class User {
  id = 1;
  first = 'A';
  @Exclude() @Expose({ name: 'pass' }) password = 'secret';
  @Expose({ name: 'mail' }) email = 'a@x';
  @Expose({ groups: ['admin'] }) salary = 5;
  @Transform(({ value }) => (ran(), value.name), { toPlainOnly: true }) role = { name: 'editor', key: 'secret' };

  @Expose() get greeting() {
    ran();
    return `hello ${this.first}`;
  }
}
const SENT = { id: 1, first: 'A', mail: 'a@x', role: 'editor', greeting: 'hello A' };

function routeOf(value, ...decorators) {
  @Controller()
  class Routes {
    @Get() one() {
      return value();
    }
  }
  for (const decorate of decorators) decorate(Routes);
  return Routes;
}
const serve = (value, options = { classTransformer: true }, ...decorators) =>
  startApp({ imports: [FieldsetsModule.forRoot(options)], controllers: [routeOf(value, ...decorators)] });

describe("the cases of Nest's manual", () => {
  it.each([true, false])('are kept, with ?fields= on top (classTransformer: %p)', async (classTransformer) => {
    const { body } = await serve(() => new User(), { classTransformer });
    expect(await body('/')).toEqual(SENT);
    expect(await body('/?fields=mail,role,greeting')).toEqual({ mail: 'a@x', role: 'editor', greeting: 'hello A' });
    expect(await body('/?fields=password,pass,email,salary,role.key', ADMIN)).toEqual({});
  });

  it('run no getter or @Transform that is not selected', async () => {
    const { body } = await serve(() => new User());
    ran.mockClear();
    expect(await body('/?fields=id')).toEqual({ id: 1 });
    expect(ran).not.toHaveBeenCalled();
  });

  it('include excludePrefixes and `type`, through @SerializeOptions alone', async () => {
    const { body } = await serve(
      () => [{ id: 2, password: 'secret', _rev: 1 }],
      {},
      SerializeOptions({ type: User, excludePrefixes: ['_'] }),
    );
    expect(await body('/?fields=id,password,_rev,greeting')).toEqual([{ id: 2, greeting: 'hello A' }]);
  });

  it('include a file', async () => {
    const { url } = await serve(() => new StreamableFile(Buffer.from('file')), { classTransformer: { type: User } });
    expect(await (await fetch(`${url}/?fields=id`)).text()).toBe('file');
  });
});

describe('decorated classes', () => {
  it('get roles as groups only when asked to, hierarchy included', async () => {
    expect(await (await serve(() => new User())).body('/', ADMIN)).toEqual(SENT);
    const { get } = await serve(() => new User(), { rolesAsGroups: true, hierarchy: { root: ['admin'] } });
    await get('/?fields=salary', { role: 'root' }).expect({ salary: 5 });
    await get('/?fields=salary').expect('Cache-Control', 'private').expect({});
  });

  it('are read through PickType and OmitType', async () => {
    class Picked extends PickType(User, ['email', 'password']) {}
    class Omitted extends OmitType(User, ['role', 'greeting']) {}
    expect(await (await serve(() => [new Picked(), new Omitted()])).body('/')).toEqual([
      { mail: 'a@x' },
      { id: 1, first: 'A', mail: 'a@x' },
    ]);
  });

  it('will do for @Serialize, over plain rows', async () => {
    const { body } = await serve(() => ({ id: 2, first: 'B', password: 'secret' }), {}, Serialize(User));
    expect(await body('/?fields=-role')).toEqual({ id: 2, first: 'B', greeting: 'hello B' });
  });

  it('must pass both kinds of declaration, and keep their alias and @Transform', async () => {
    class Both {
      @Visible() @Exclude() excluded = 'secret';
      @Expose() unlisted = 'secret';
      @Visible({ allow: 'admin' }) @Expose({ name: 'shout' }) @Transform(({ value }) => value.toUpperCase()) word =
        'hi';
    }
    class Child extends Both {}
    const { body } = await serve(() => [new Both(), new Child()]);
    expect([await body('/'), await body('/', ADMIN)]).toEqual([
      [{}, {}],
      [{ shout: 'HI' }, { shout: 'HI' }],
    ]);
  });

  it('lose redacted keys that have no @Expose', async () => {
    const { body } = await serve(() => make(User, { token: 'secret' }), { redact: ['token', 'email'] });
    expect(await body('/')).toEqual(SENT);
  });

  it('keep the toJSON of a class that has only a @Type, while the option is off', async () => {
    class Validated {
      @Type(() => Number) id = 1;
      password = 'secret';
      toJSON() {
        return { id: this.id };
      }
    }
    expect(await (await serve(() => new Validated(), {})).body('/')).toEqual({ id: 1 });
  });

  it('work with more sets of keys than are compiled or remembered', async () => {
    const extras = Array.from({ length: 300 }, (_, index) => ({ [index % 2 ? `key${index}` : `"${index}\n`]: index }));
    expect(await (await serve(() => extras.map((extra) => make(User, extra)))).body('/')).toEqual(
      extras.map((extra) => ({ ...SENT, ...extra })),
    );
  });

  it('are read from a transformerPackage, or stop the boot if that cannot be done', async () => {
    expect(
      await (await serve(() => new User(), { classTransformer: { transformerPackage: transformer } })).body('/'),
    ).toEqual(SENT);
    const transformerPackage = jest.requireActual('class-transformer/bundles/class-transformer.umd.js');
    await expect(serve(() => new User(), { classTransformer: { transformerPackage } })).rejects.toThrow(
      /metadata of the transformerPackage can't be read/,
    );
  });
});

describe('beside ClassSerializerInterceptor', () => {
  async function compare(value, options = {}) {
    const configure = (app) => app.useGlobalInterceptors(new ClassSerializerInterceptor(app.get(Reflector), options));
    const apps = [
      await startApp({ controllers: [routeOf(value)], configure }),
      await serve(value, { classTransformer: options }),
    ];
    const [theirs, ours] = [await apps[0].body('/'), await apps[1].body('/')];
    return { theirs, ours };
  }
  class Secretive {
    id = 1;
    @Exclude() password = 'secret';
  }
  const LEAK = { id: 1, password: 'secret' };

  it.each([
    [
      'ignoreDecorators',
      () =>
        make(
          class {
            @Expose({ name: 'b' }) a;
          },
          { a: 1 },
        ),
      { ignoreDecorators: true },
    ],
    ['a Map as the whole response', () => new Map([['a', { id: 1 }]]), {}],
    [
      'a Map under @Type',
      () =>
        make(
          class {
            @Type(() => Secretive) byId: Map<string, Secretive>;
          },
          { byId: new Map([['a', LEAK]]) },
        ),
      {},
    ],
    ['a function in plain data', () => ({ call: () => 1, bytes: Buffer.from('a') }), {}],
  ])('agrees on %s', async (_, value, options) => {
    const { theirs, ours } = await compare(value, options);
    expect(ours).toEqual(theirs);
    expect(Object.keys(ours)).not.toEqual([]);
  });

  it('agrees on targetMaps that give a type', async () => {
    class Holder {
      inner = LEAK;
    }
    const targetMaps = [{ target: Holder, properties: { inner: Secretive } }];
    expect(await compare(() => new Holder(), { targetMaps })).toEqual({
      theirs: { inner: { id: 1 } },
      ours: { inner: { id: 1 } },
    });
  });

  it("agrees on an entity under another class's @Type, with excludeExtraneousValues", async () => {
    class Entity {
      id = 1;
      @Exclude() password = 'secret';
    }
    class Brief {
      @Expose() id;
    }
    class Holder {
      @Expose() @Type(() => Brief) inner = new Entity();
    }
    const { theirs, ours } = await compare(() => new Holder(), { excludeExtraneousValues: true });
    expect([theirs, ours]).toEqual([{ inner: { id: 1 } }, { inner: { id: 1 } }]);
  });

  it('differs: a class-level @Exclude() is inherited', async () => {
    @Exclude()
    class Base {
      @Expose() id = 1;
    }
    class Child extends Base {
      password = 'secret';
    }
    expect(await compare(() => new Child())).toEqual({ theirs: LEAK, ours: { id: 1 } });
  });

  it("differs: a subclass's exclusions hold under @Type(() => Parent)", async () => {
    class Parent {
      id = 1;
    }
    class Child extends Parent {
      @Exclude() password = 'secret';
    }
    class Holder {
      @Type(() => Parent) inner = new Child();
    }
    expect(await compare(() => new Holder())).toEqual({ theirs: { inner: LEAK }, ours: { inner: { id: 1 } } });
  });

  it('differs: value objects and ORM documents keep their toJSON', async () => {
    const mongoose = new Mongoose();
    const Note = mongoose.model('Note', new mongoose.Schema({ text: String }, { _id: false }));
    const { theirs, ours } = await compare(() => ({ price: new Decimal('19.90'), note: new Note({ text: 't' }) }));
    expect(theirs).toMatchObject({ price: { s: 1 }, note: { _doc: {} } });
    expect(ours).toEqual({ price: '19.9', note: { text: 't' } });
  });

  it('differs: promises are awaited', async () => {
    class Late {
      @Transform(async () => new Secretive()) a = 1;
      @Expose() get b() {
        return Promise.resolve(2);
      }
    }
    expect(await compare(() => new Late())).toEqual({ theirs: { a: {}, b: {} }, ours: { a: { id: 1 }, b: 2 } });
  });

  it('differs: cycles end', async () => {
    const cyclic = (value) => Object.assign(value, { self: value });
    const { theirs, ours } = await compare(() => [cyclic(new Secretive()), cyclic({ id: 2 })]);
    expect([theirs.statusCode, ours]).toEqual([500, [{ id: 1 }, { id: 2 }]]);
  });

  it("differs: a Map's values are filtered", async () => {
    expect(await compare(() => ({ byId: new Map([['a', new Secretive()]]) }))).toEqual({
      theirs: { byId: { a: LEAK } },
      ours: { byId: { a: { id: 1 } } },
    });
  });

  it('differs: a discriminator is sent without being written to the source', async () => {
    class Holder {
      @Type(() => Object, { discriminator: { property: 'kind', subTypes: [{ name: 'hush', value: Secretive }] } })
      items = [new Secretive()];
    }
    const sources = [];
    const sent = { items: [{ id: 1, kind: 'hush' }] };
    expect(await compare(() => sources[sources.push(new Holder()) - 1])).toEqual({ theirs: sent, ours: sent });
    expect(sources.map(({ items }) => 'kind' in items[0])).toEqual([true, false]);
  });

  it('differs: ignoreDecorators reveals nothing', async () => {
    expect(await compare(() => new Secretive(), { ignoreDecorators: true })).toEqual({ theirs: LEAK, ours: { id: 1 } });
  });

  it('differs: a BigInt is sent', async () => {
    const { theirs, ours } = await compare(() => ({ big: 1n }));
    expect([theirs.statusCode, ours]).toEqual([500, { big: '1' }]);
  });
});
