import { Exclude, Expose, Transform, Type } from 'class-transformer';
import fc from 'fast-check';

const maybe = (arbitrary, freq = 2) => fc.oneof({ weight: freq, arbitrary: fc.constant(undefined) }, arbitrary);
const defined = (record) =>
  fc
    .record(record)
    .map((options) => Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)));
const groups = fc.subarray(['a', 'b']);
const direction = { toPlainOnly: maybe(fc.boolean(), 4), toClassOnly: maybe(fc.boolean(), 4) };
const conditions = {
  groups: maybe(groups, 3),
  since: maybe(fc.constantFrom(1, 2), 4),
  until: maybe(fc.constantFrom(2, 3), 4),
  ...direction,
};

const TRANSFORMS = {
  wrap: ({ value }) => (typeof value === 'function' ? value : [value]),
  describe: ({ key, type, options, obj }) => `${key} ${type} ${options.groups} ${options.version} ${typeof obj}`,
  object: ({ key }) => ({ key, _hidden: 1, map: new Map([['k', 1]]) }),
  same: ({ value }) => value,
  drop: () => undefined,
};

const SCALARS = [1, '2', 'text', null, undefined, true, new Date(86_400_000), [1, [2]], { plain: 1, _hidden: 2 }];

function members(depth, keys) {
  const nested =
    depth > 0
      ? [
          {
            weight: 2,
            arbitrary: fc.record({
              model: model(depth - 1),
              typed: fc.boolean(),
              as: fc.constantFrom('one', 'list', 'plain', 'set'),
            }),
          },
        ]
      : [];
  const member = fc.record({
    key: fc.constantFrom(...keys),
    kind: fc.constantFrom('property', 'property', 'property', 'getter', 'method'),
    expose: maybe(defined({ ...conditions, name: maybe(fc.constantFrom('alias', '_alias', 'one')) }), 1),
    exclude: maybe(defined(direction), 5),
    transforms: fc.array(
      fc.record({ name: fc.constantFrom(...Object.keys(TRANSFORMS)), options: defined(conditions) }),
      { maxLength: 2 },
    ),
    holds: fc.oneof(
      {
        weight: 3,
        arbitrary: fc.record({
          value: fc.constantFrom(...SCALARS),
          type: maybe(fc.constantFrom(String, Number, Boolean, Date)),
        }),
      },
      ...nested,
    ),
  });
  return fc.uniqueArray(member, { selector: ({ key }) => key, maxLength: 4 });
}

export function model(depth = 2) {
  const level = (keys) =>
    fc.record({ strategy: maybe(fc.constantFrom('excludeAll', 'exposeAll'), 3), members: members(depth, keys) });
  return fc.record({
    parent: maybe(level(['one', 'two', 'inherited']), 1),
    own: level(['one', 'two', 'three', '_four']),
  });
}

export const serializeOptions = defined({
  groups: maybe(groups, 1),
  version: maybe(fc.constantFrom(1, 2, 3)),
  strategy: maybe(fc.constantFrom('excludeAll', 'exposeAll'), 8),
  excludePrefixes: maybe(fc.constant(['_'])),
  excludeExtraneousValues: maybe(fc.boolean(), 4),
  exposeUnsetFields: maybe(fc.constant(true), 4),
  exposeDefaultValues: maybe(fc.boolean(), 4),
  enableCircularCheck: maybe(fc.boolean(), 4),
});

function contentOf({ model: nested, typed, as, value, type }) {
  if (!nested) return { type, make: () => value };
  const built = buildModel(nested);
  const shapes = {
    one: built.instance,
    list: () => [built.instance(), built.instance()],
    plain: built.plain,
    set: () => new Set([built.instance()]),
  };
  return { type: typed ? built.type : undefined, make: shapes[as] };
}

/** Real classes with real decorators, and makers of their instances and of plain rows like them. */
export function buildModel({ parent, own }) {
  const makers = new Map();
  const extend = (Base, { strategy, members: declared }) => {
    const Class = class extends Base {};
    if (strategy) (strategy === 'excludeAll' ? Exclude() : Expose())(Class);
    for (const { key, kind, expose, exclude, transforms, holds } of declared) {
      const { type, make } = contentOf(holds);
      makers.delete(key);
      if (kind === 'property') makers.set(key, make);
      else
        Object.defineProperty(
          Class.prototype,
          key,
          kind === 'getter' ? { get: make, set() {} } : { value: make, writable: true },
        );
      if (expose) Expose(expose)(Class.prototype, key);
      if (exclude) Exclude(exclude)(Class.prototype, key);
      if (type) Type(() => type)(Class.prototype, key);
      for (const { name, options } of transforms) Transform(TRANSFORMS[name], options)(Class.prototype, key);
    }
    return Class;
  };
  // An inherited class-level @Exclude() is a deliberate difference, so here the subclass restates it.
  const strategy = own.strategy ?? (parent?.strategy === 'excludeAll' ? 'excludeAll' : undefined);
  const type = extend(parent ? extend(class {}, parent) : class {}, { ...own, strategy });
  const plain = () => Object.fromEntries([...makers].reverse().map(([key, make]) => [key, make()]));
  return {
    type,
    plain,
    instance: () => Object.defineProperties(new type(), Object.getOwnPropertyDescriptors(plain())),
  };
}
