import { SerializeOptions, StandardSchemaSerializerInterceptor, UseInterceptors } from '@nestjs/common';
import { APP_INTERCEPTOR, Reflector } from '@nestjs/core';
import { FieldsetsInterceptor, Serialize } from 'nestjs-fieldsets';
import { createZodDto, ZodSerializerDto, ZodSerializerInterceptor } from 'nestjs-zod';
import { z } from 'zod';
import { ADMIN } from '../support/app';
import { nestHas } from '../support/nest-version';
import { mapping, serve } from '../support/routes';
import { User, UserPolicy } from '../support/users';

const full = z.object({ id: z.number(), name: z.string().toUpperCase(), email: z.string() });
const brief = full.omit({ email: true });
const user = () => new User();

const NESTS = ["Nest's", StandardSchemaSerializerInterceptor, (schema) => SerializeOptions({ schema })];

describe.each([
  ...(nestHas('a schema serializer') ? [NESTS] : []),
  ["nestjs-zod's", ZodSerializerInterceptor, (schema) => ZodSerializerDto(createZodDto(schema))],
])('%s schema serializer', (_, Serializer, WithSchema) => {
  const provider = { provide: APP_INTERCEPTOR, useClass: Serializer };
  const bound = UseInterceptors(Serializer);

  describe.each([
    ['as a provider', [], [], { providers: [provider] }],
    ['globally', [], [], { globals: (app) => [new Serializer(app.get(Reflector))] }],
    ['above @Serialize', [bound], [], {}],
    ['below @Serialize', [], [bound], {}],
    ['with no module', [], [bound, UseInterceptors(FieldsetsInterceptor)], { options: null }],
  ])('bound %s', (_, above, below, setUp) => {
    let app;
    beforeAll(async () => {
      const route = (schema, ...declaration) => [...above, ...declaration, ...below, WithSchema(schema), user];
      app = await serve(
        { declared: route(full, Serialize(UserPolicy)), brief: route(brief), full: route(full) },
        setUp,
      );
    });

    it("runs first, and the route's policy and the selection apply to its result", async () => {
      expect(await app.body('/declared')).toEqual({ id: 1, name: 'USER 1' });
      expect(await app.body('/declared?fields=email', ADMIN)).toEqual({ email: '1@example.com' });
    });

    it('has its result narrowed on an undeclared route', async () =>
      expect(await app.body('/brief?fields=name')).toEqual({ name: 'USER 1' }));

    if (setUp.options === null) return;
    it("can't show there what the class's policy hides", async () => {
      await app.get('/full').expect(500);
      expect(await app.body('/full?fields=email', ADMIN)).toEqual({ email: '1@example.com' });
    });
  });

  it("gets the handler's value on a declared route, and keeps its place among wrappers on any other", async () => {
    const routes = {
      declared: [Serialize(UserPolicy), WithSchema(full), user],
      undeclared: [WithSchema(z.object({ data: brief })), user],
      none: [user],
    };
    const wrapper = { provide: APP_INTERCEPTOR, useValue: mapping((data) => ({ data })) };
    const { body } = await serve(routes, { providers: [provider, wrapper] });
    expect(await body('/declared?fields=name')).toEqual({ data: { name: 'USER 1' } });
    expect(await body('/undeclared?fields=data.name')).toEqual({ data: { name: 'USER 1' } });
    expect(await body('/none?fields=name')).toEqual({ data: { name: 'user 1' } });
  });
});

it("@SerializeOptions({ schema }) alone doesn't bring class-transformer's ways", async () => {
  const hiding = () => ({ id: 1, pin: 'secret', toJSON: () => ({ id: 1 }) });
  const { body } = await serve({ one: [SerializeOptions({ schema: z.any() }), hiding] });
  expect(await body('/one')).toEqual({ id: 1 });
});
