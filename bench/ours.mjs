import { createSerializer, definePolicy } from 'nestjs-fieldsets/core';

export const serializer = createSerializer();

export function policyOf(shape, overrides = {}) {
  const fields = Object.entries(shape).map(([name, type]) => [
    name,
    typeof type === 'object' ? { policy: policyOf(type) } : true,
  ]);
  return definePolicy({ name: 'record', fields: { ...Object.fromEntries(fields), ...overrides } });
}

/** An app has many policies, which denies the engine's shared code the luck of seeing one kind of object. */
export function liveAmongManyPolicies() {
  return Array.from({ length: 50 }, (_, index) => {
    const names = ['id', `a${index}`, `b${index}`, `at${index}`];
    const policy = policyOf({
      ...Object.fromEntries(names.map((name) => [name, 'string'])),
      [`list${index}`]: { [`c${index}`]: 'string' },
    });
    const Row = index % 2 ? class {} : Object;
    const row = Object.assign(new Row(), {
      id: index,
      [names[1]]: 'a',
      [names[2]]: null,
      [names[3]]: new Date(),
      [`list${index}`]: [{ [`c${index}`]: 1.5 }],
    });
    for (let call = 0; call < 200; call++) {
      const options = { policy, fields: call % 2 ? '' : `id,list${index}{c${index}}` };
      serializer.serializeSync([row, row], options);
      serializer.encodeSync([row, row], options);
      serializer.serializeSync({ row });
    }
    return policy;
  });
}
