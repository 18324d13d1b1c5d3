import { ClassSerializerInterceptor as NestSerializer, SerializeOptions } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import * as transformerPackage from 'class-transformer';
import { Serialize } from 'nestjs-fieldsets';
import { ClassSerializerInterceptor } from 'nestjs-fieldsets/class-transformer';
import { serve } from '../support/routes';

describe("class-transformer's options on undeclared data", () => {
  it("apply to a Map's keys where Nest's own class applies them", async () => {
    const map = () => new Map(Object.entries({ _a: 1, b: 2 }));
    const routes = { root: [map], item: [() => [map()]], nested: [() => ({ map: map() })] };
    const options = { excludePrefixes: ['_'] };
    const { body } = await serve(routes, { globals: () => [new ClassSerializerInterceptor(new Reflector(), options)] });
    const nest = new NestSerializer(new Reflector(), { transformerPackage });
    // Nest 12 loads the package asynchronously.
    await new Promise(setImmediate);
    const sent = [await body('/root'), await body('/item'), await body('/nested')];
    expect(sent).toEqual([{ b: 2 }, [{ b: 2 }], { map: { _a: 1, b: 2 } }]);
    expect(sent).toEqual(Object.values(routes).map(([handler]) => nest.serialize(handler(), options)));
  });

  it('leave the key that `at` names', async () => {
    class Item {
      @transformerPackage.Expose() id = 1;
      pin = 'secret';
    }
    const page = () => ({ items: [new Item()], cursor: 'secret' });
    const { body } = await serve({
      page: [Serialize(Item, { at: 'items' }), SerializeOptions({ strategy: 'excludeAll' }), page],
    });
    expect(await body('/page')).toEqual({ items: [{ id: 1 }] });
  });
});
