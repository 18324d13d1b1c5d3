import {
  Controller,
  Injectable,
  Module,
  ClassSerializerInterceptor as NestSerializer,
  SerializeOptions,
  UseInterceptors,
} from '@nestjs/common';
import { APP_INTERCEPTOR, Reflector } from '@nestjs/core';
import { Exclude, Expose, Transform } from 'class-transformer';
import fc from 'fast-check';
import { FieldsetsModule } from 'nestjs-fieldsets';
import { ClassSerializerInterceptor } from 'nestjs-fieldsets/class-transformer';
import { startApp } from '../support/app';
import { nestHas } from '../support/nest-version';
import { controllerOf, mapping } from '../support/routes';

class Account {
  id = 1;
  _revision = 2;
  @Exclude() pin = 'SECRET';
  @Expose({ groups: ['staff'] }) note = 'for staff';
  @Transform(({ value }) => `<${value}>`) title = 'once';
  @Expose() get label() {
    return `account ${this.id}`;
  }
}

const findPin = (value) =>
  value && typeof value === 'object' ? (value.pin ?? Object.values(value).map(findPin).find(Boolean)) : undefined;

const NEIGHBOURS = {
  wrapper: (data) => ({ data, _meta: 1 }),
  copier: (value) => (Array.isArray(value) ? value.map((item) => ({ ...item })) : { ...value }),
  roundTrip: (value) => JSON.parse(JSON.stringify(value)),
  reader: (value) => ({ value, pinLength: findPin(value)?.length ?? 0 }),
  idle: (value) => value,
};

/** Each gives a class or an instance, from Nest's class or from ours. */
const SERIALIZERS = {
  byClass: (Base) => Base,
  withOptions: (Base) => new Base(new Reflector(), { excludePrefixes: ['_'], groups: ['staff'] }),
  subclass: (Base) => class extends Base {},
  ownOptions: (Base) =>
    class extends Base {
      getContextOptions(context) {
        return { ...super.getContextOptions(context), groups: ['staff'] };
      }
    },
  ownSerialize: (Base) =>
    class extends Base {
      serialize(response, options) {
        return { result: super.serialize(response, { ...options, groups: ['staff'] }) };
      }
    },
  ownTransform: (Base) =>
    class extends Base {
      transformToPlain(value, options) {
        return { ...super.transformToPlain(value, options), stamped: true };
      }
    },
  ownIntercept: (Base) =>
    class extends Base {
      async intercept(context, next) {
        return super.intercept(context, { handle: () => mapping((inner) => ({ inner })).intercept(context, next) });
      }
    },
};

const REPLIES = {
  one: () => new Account(),
  list: () => [new Account(), new Account()],
  page: () => ({ items: [new Account()], total: 1 }),
};

const OPTIONS = {
  none: [],
  groups: [SerializeOptions({ groups: ['staff'] })],
  ...(nestHas('options for the type conversion') && { type: [SerializeOptions({ type: Account })] }),
};

const keyOf = (table) => fc.constantFrom(...Object.keys(table));
const member = fc.oneof(
  { weight: 3, arbitrary: keyOf(NEIGHBOURS) },
  { weight: 1, arbitrary: fc.constantFrom('byClass', 'withOptions') },
  { weight: 1, arbitrary: keyOf(SERIALIZERS) },
);
const members = fc.array(member, { maxLength: 2 });
const route = fc.record({ members, reply: keyOf(REPLIES), options: keyOf(OPTIONS) });
const scenario = fc.record({
  providersBefore: fc.array(member, { maxLength: 1 }),
  providersAfter: fc.array(member, { maxLength: 1 }),
  globals: members,
  controllers: fc.array(fc.record({ members, routes: fc.array(route, { minLength: 5, maxLength: 5 }) }), {
    minLength: 4,
    maxLength: 4,
  }),
});

function start(drawn, Base, withModule) {
  const make = (name) => {
    const made = name in NEIGHBOURS ? mapping(NEIGHBOURS[name]) : SERIALIZERS[name](Base);
    if (typeof made === 'function' && made !== Base) Injectable()(made);
    return made;
  };
  const provider = (made) => ({
    provide: APP_INTERCEPTOR,
    [typeof made === 'function' ? 'useClass' : 'useValue']: made,
  });
  const instance = (made) => (typeof made === 'function' ? new made(new Reflector()) : made);
  const bind = (names) => UseInterceptors(...names.map(make));
  const routeOf = ({ members, reply, options }) => [bind(members), ...OPTIONS[options], REPLIES[reply]];

  @Module({ providers: drawn.providersAfter.map(make).map(provider) })
  class Later {}
  return startApp({
    imports: [...(withModule ? [FieldsetsModule.forRoot()] : []), Later],
    providers: drawn.providersBefore.map(make).map(provider),
    controllers: drawn.controllers.map(({ members, routes }, index) =>
      controllerOf({ ...routes.map(routeOf) }, [Controller(`c${index}`), bind(members)]),
    ),
    configure: (app) => app.useGlobalInterceptors(...drawn.globals.map(make).map(instance)),
  });
}

it.each([1, 2, 3])("gives the responses of Nest's own class in random chains (seed %i)", async (seed) => {
  const tally = { same: 0, refused: 0 };
  for (const drawn of fc.sample(scenario, { seed, numRuns: 8 })) {
    const apps = [
      await start(drawn, NestSerializer, false),
      await start(drawn, ClassSerializerInterceptor, false),
      await start(drawn, ClassSerializerInterceptor, true),
    ];
    const outer = [...drawn.providersBefore, ...drawn.providersAfter, ...drawn.globals];

    for (const [c, controller] of drawn.controllers.entries()) {
      for (const [r, { members, ...rest }] of controller.routes.entries()) {
        const chain = [...outer, ...controller.members, ...members];
        const [nest, alone, underModule] = await Promise.all(
          apps.map(async ({ url }) => (await fetch(`${url}/c${c}/${r}`)).text()),
        );
        const about = { chain, ...rest };
        expect({ about, text: alone }).toEqual({ about, text: nest });

        // `forRoot` adds that an @Exclude holds on every route, and through every copy.
        const leaked = nest.includes('SECRET');
        expect({ about, text: underModule }).toEqual({ about, text: expect.not.stringContaining('SECRET') });
        if (leaked) tally.refused++;
        if (leaked || !chain.some((name) => name in SERIALIZERS)) continue;
        // `type` may give a copy its class back, but we can't know that a subclass's own code will use it.
        const isInDoubt = rest.options === 'type' && /own\w+,(.*,)?(copier|roundTrip)/.test(chain.join());
        if (isInDoubt && underModule.includes('"statusCode":500')) continue;
        expect({ about, text: underModule }).toEqual({ about, text: nest });
        tally.same++;
      }
    }
  }
  expect(tally.same).toBeGreaterThan(50);
  expect(tally.refused).toBeGreaterThan(10);
});
