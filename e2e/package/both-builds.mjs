// What is made through `require` must hold in what is loaded through `import`, and the reverse.
import { deepStrictEqual, notStrictEqual, ok, rejects } from 'node:assert';
import { createRequire } from 'node:module';
import * as imported from 'nestjs-fieldsets/core';

const required = createRequire(import.meta.url)('nestjs-fieldsets/core');
notStrictEqual(required.definePolicy, imported.definePolicy);

for (const [maker, user] of [
  [required, imported],
  [imported, required],
]) {
  class User {
    id = 1;
    email = 'e';
    password = 'secret';
  }
  const policy = maker.definePolicy({
    name: 'user',
    for: User,
    fields: { id: true, email: { allow: maker.owner('id') } },
  });
  const { serialize } = user.createSerializer();
  const json = async (...call) => JSON.stringify(await serialize(...call));

  deepStrictEqual(await json({ late: new maker.Serializable(() => new User()) }), '{"late":{"id":1}}');
  deepStrictEqual(
    await json({ ...new User() }, { policy, viewer: { id: 1, roles: [] }, fields: maker.parseFields('*,-id') }),
    '{"email":"e"}',
  );
  await rejects(serialize({}, { fields: '{' }), (error) => error instanceof maker.FieldsError);
  await rejects(serialize({ id: {} }, { policy }), (error) => error instanceof maker.PolicyError);
  ok(!(new Error() instanceof maker.PolicyError));
}
