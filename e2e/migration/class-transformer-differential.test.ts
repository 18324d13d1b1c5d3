import { ClassSerializerInterceptor, Controller, Get, SerializeOptions } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import fc from 'fast-check';
import { FieldsetsModule } from 'nestjs-fieldsets';
import { buildModel, model, serializeOptions } from '../../test/support/transformer-models';
import { startApp } from '../support/app';
import { nestHas } from '../support/nest-version';

const ROOTS = {
  one: ({ instance }) => instance(),
  list: ({ instance }) => [instance(), null, instance()],
  envelope: ({ instance }) => ({ page: { items: [instance()] }, _meta: new Set([1]), total: 1 }),
  ...(nestHas('options for the type conversion') && { plainUnderType: ({ plain }) => [plain()] }),
  instanceUnderType: ({ instance }) => instance(),
};

const scenario = fc.record({ model: model(), options: serializeOptions, root: fc.constantFrom(...Object.keys(ROOTS)) });

it.each([
  [1, {}],
  [2, { groups: ['a'], excludePrefixes: ['_'] }],
  [3, { version: 2 }],
  [4, {}],
])("gives the bodies of Nest's own interceptor for random models (seed %i, defaults %j)", async (seed, defaults) => {
  const scenarios = fc.sample(scenario, { seed, numRuns: 250 });
  @Controller()
  class Routes {}
  scenarios.forEach(({ model: spec, options, root }, index) => {
    const built = buildModel(spec);
    const descriptor = { value: () => ROOTS[root](built) };
    Object.defineProperty(Routes.prototype, `case${index}`, descriptor);
    const all = root.endsWith('UnderType') ? { ...options, type: built.type } : options;
    Get(String(index))(Routes.prototype, `case${index}`, descriptor);
    if (Object.keys(all).length > 0) SerializeOptions(all)(Routes.prototype, `case${index}`, descriptor);
  });

  const configure = (app) => app.useGlobalInterceptors(new ClassSerializerInterceptor(app.get(Reflector), defaults));
  const theirs = await startApp({ controllers: [Routes], configure });
  const ours = await startApp({
    controllers: [Routes],
    imports: [FieldsetsModule.forRoot({ classTransformer: defaults })],
  });

  const bodies = new Set();
  for (const [index, drawn] of scenarios.entries()) {
    const [expected, actual] = await Promise.all(
      [theirs, ours].map(async ({ url }) => (await fetch(`${url}/${index}`)).text()),
    );
    if (actual !== expected)
      throw new Error(`${fc.stringify(drawn)}\nNest: ${expected}\nours: ${actual}\n${ours.logged.error.at(-1)}`);
    bodies.add(expected);
  }
  expect(theirs.logged.error).toEqual([]);
  expect(bodies.size).toBeGreaterThan(80);
});
