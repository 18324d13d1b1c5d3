import { FieldsetsInterceptor, Serialize, SkipFieldsets } from 'nestjs-fieldsets';
import {
  allOf,
  createSerializer,
  definePolicy,
  not,
  oneOf,
  owner,
  PolicyError,
  Resource,
  roleIn,
  Visible,
} from 'nestjs-fieldsets/core';
import { send, thrownBy } from '../support/serialize';

const field = (options) => () => definePolicy({ name: 'user', fields: { email: options } });

describe('a mistake fails where it is made, naming the fix', () => {
  it.each([
    [field({ alow: 'admin' }), /user\.email has an unknown option "alow"\. Use one of: allow/],
    [field({ allow: undefined }), /user\.email allows undefined.*circular import/],
    [field({ allow: ['admin', undefined] }), /user\.email allows undefined/],
    [field({ allow: true }), /user\.email allows something that is no rule\. Give it a role/],
    [field({ allow: owner }), /user\.email allows something that is no rule/],
    [field({ get: () => 1, from: 'mail' }), /user\.email has both `get` and `from`\. Keep one/],
    [field({ always: true, optIn: true }), /user\.email has both `always` and `optIn`/],
    [field({ get: undefined }), /user\.email has a bad `get`/],
    [field({ needs: 'id' }), /user\.email has a bad `needs`/],
    [field({ policy: undefined }), /`policy` of user\.email was given undefined.*thunk/],
    [field({ allow: not }), /user\.email allows something that is no rule/],
    [field({ otherwise: null }), /user\.email has `otherwise` but no `allow`/],
    [field({ allow: 'admin', otherwise: undefined }), /user\.email has a bad `otherwise`/],
    [() => allOf(), /allOf\(\) has no rules, and would grant to everyone/],
    [() => allOf('admin', undefined), /allOf\(\) allows undefined.*circular import/],
    [() => not(), /not\(\) allows undefined/],
    [() => not('a', 'b'), /not\(\) takes one rule.*not\(\[a, b\]\)/],
    [() => roleIn('orgId', ['hr']), /as in roleIn\('orgId', 'hr'\)/],
    [() => definePolicy({ name: 'post', allow: undefined, fields: {} }), /Policy "post" allows undefined/],
    [() => definePolicy({ name: 'post', needs: ['live'], fields: {} }), /`needs` of policy "post"/],
    [() => Resource('post', { alow: 'admin' }), /unknown option "alow"/],
    [() => Serialize({ at: [] }), /`at` must be a dotted path/],
    [
      () =>
        createSerializer().serializeSync(
          {},
          {
            policy: definePolicy({ name: 'pay', allow: roleIn('orgId'), fields: {} }),
            viewer: { roles: [], rolesIn: new Map() },
          },
        ),
      /`rolesIn` must be a plain object/,
    ],
    [field(false), /user\.email must be true or options.*leave it out/],
    [field('admin'), /user\.email must be true or options/],
    [field(owner('id')), /user\.email must be true or options/],
    [() => definePolicy({ fields: {} }), /needs a name/],
    [() => definePolicy({ name: 'user', for: undefined, fields: {} }), /`for` of policy "user".*circular import/],
    [() => oneOf((record) => record.kind, { photo: undefined }), /Kind "photo" of oneOf\(\) was given undefined/],
    [() => Serialize(undefined), /@Serialize\(\) was given undefined.*circular import/],
    [() => Serialize(class Bare {}), /Bare has no declarations\. Put @Visible\(\)/],
    [() => Serialize({ att: 'users' }), /unknown option "att"/],
    [() => Serialize({ at: 'a..b' }), /`at` must be a dotted path/],
    [
      () => [Serialize(), SkipFieldsets()].reduce((type, decorate) => (decorate(type), type), class Both {}),
      /Both has more than one/,
    ],
    [() => Visible()({ constructor: class {} }, 'run', { value() {} }), /can't go on run/],
    [() => createSerializer({ hierarchy: { a: ['b'], b: ['c'], c: ['a'] } }), /cycle: a > b > c > a/],
    [() => createSerializer({ hierarchy: { admin: 'editor' } }), /hierarchy\.admin must be a list/],
    [() => createSerializer({ limits: { depth: NaN } }), /limits\.depth is NaN/],
    [() => createSerializer({ redact: 'password' }), /`redact` must be a list/],
    [() => createSerializer({ unknownFields: 'strict' }), /`unknownFields` must be one of/],
    [() => new FieldsetsInterceptor(undefined, { redacts: [] }), /unknown option "redacts"/],
    [() => createSerializer().serializeSync({}, { policy: undefined }), /was given undefined/],
    [() => createSerializer().serializeSync({}, { viewer: { roles: 'admin' } }), /viewer needs `roles`/],
  ])('mistake %#', (mistake, message) => {
    const error = thrownBy(mistake);
    expect(error).toBeInstanceOf(PolicyError);
    expect(error.message).toMatch(message);
  });

  it('refuses a second policy for one class, however the first was written', () => {
    class Defined {}
    class Decorated {
      @Visible() id;
    }
    definePolicy({ name: 'first', for: Defined, fields: {} });
    expect(() => definePolicy({ name: 'second', for: Defined, fields: {} })).toThrow(/second policy for Defined/);
    expect(() => definePolicy({ name: 'second', for: Decorated, fields: {} })).toThrow(/second policy for Decorated/);
  });

  it('refuses a thunk that still gives undefined when it is needed', async () => {
    const policy = definePolicy({ name: 'user', fields: { team: { policy: () => undefined } } });
    await expect(send({}, { policy })).rejects.toThrow(/`policy` of user\.team was given undefined/);
  });
});
