// An app over densely cyclic data, run in a process of its own so that its heap can be capped.
const { Controller, Get, Module, SerializeOptions } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { Exclude } = require('class-transformer');
const { definePolicy, FieldsetsModule, Serialize } = require('nestjs-fieldsets');

function clique(size, make) {
  const people = Array.from({ length: size }, (_, id) => Object.assign(make(), { id }));
  for (const person of people) person.friends = [...people];
  return people[0];
}

function friendly(friends = {}, others = {}) {
  const policy = definePolicy({
    name: 'person',
    fields: { id: true, ...others, friends: { policy: () => policy, ...friends } },
  });
  return policy;
}

const columns = (value) => Object.fromEntries(Array.from({ length: 100 }, (_, index) => [`column${index}`, value]));
class Legacy {}
Exclude()(Legacy.prototype, 'password');

const ROUTES = {
  small: [Serialize(friendly()), clique(12, Object)],
  large: [Serialize(friendly()), clique(300, Object)],
  wide: [Serialize(friendly({}, columns(true))), clique(30, () => columns(new Date()))],
  awaited: [Serialize(friendly({ allow: async () => true })), clique(30, Object)],
  batched: [Serialize(friendly({ batch: async (people) => people.map(({ friends }) => friends) })), clique(30, Object)],
  legacy: [Serialize(), clique(30, () => new Legacy())],
  plain: [SerializeOptions({}), clique(30, Object)],
};

class Routes {}
for (const [path, [decorator, value]] of Object.entries(ROUTES)) {
  const descriptor = { value: () => value };
  Object.defineProperty(Routes.prototype, path, descriptor);
  for (const decorate of [Get(path), decorator]) decorate(Routes.prototype, path, descriptor);
}
Controller()(Routes);

class App {}
Module({ imports: [FieldsetsModule.forRoot()], controllers: [Routes] })(App);

NestFactory.create(App, { logger: false }).then(async (app) => {
  await app.listen(0, '127.0.0.1');
  process.on('disconnect', () => process.exit());
  process.send({ url: await app.getUrl(), paths: Object.keys(ROUTES) });
});
