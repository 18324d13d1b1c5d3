import { join } from 'node:path';
import { compile } from '../support/type-check';

// A declaration of role names holds for a whole program, so each of these is compiled alone.
const errorsOf = (code) => compile([], { [join(__dirname, 'program.ts')]: code }).errors();

const IMPORTS = `
  import { allOf, createSerializer, definePolicy, not, related, roleIn, type Viewer, Visible } from 'nestjs-fieldsets/core';
  import { accessMatrix } from 'nestjs-fieldsets/testing';`;

const uses = (role) => [
  `definePolicy({ name: 'a', allow: ${role}, fields: {} });`,
  `definePolicy<{ id: number }>({ name: 'a', fields: { id: { allow: ['admin', ${role}] } } });`,
  `definePolicy({ name: 'a', allow: related('org', ['admin', ${role}]), fields: {} });`,
  `definePolicy({ name: 'a', allow: (_, { hasRole }) => hasRole(${role}), fields: {} });`,
  `Visible({ allow: ${role} });`,
  `roleIn('orgId', 'admin', ${role});`,
  `allOf('admin', not([${role}]));`,
  `createSerializer({ hierarchy: { admin: [${role}] } });`,
  `createSerializer({ hierarchy: { ${role}: [] } });`,
  `accessMatrix([], { roles: [${role}] });`,
];
const accepted = (role) => uses(role).join('\n');
const refused = (role) =>
  uses(role)
    .map((line) => `\n// @ts-expect-error\n${line}`)
    .join('');

it('takes any role from an app that declares none', () => {
  expect(errorsOf(IMPORTS + accepted("'agnet'") + accepted(7))).toEqual([]);
}, 180_000);

it.each(['nestjs-fieldsets', 'nestjs-fieldsets/core'])(
  'takes only the roles that are declared on %s',
  (entry) => {
    const code = `${IMPORTS}
    import '${entry}';
    declare module '${entry}' { interface RoleNames { admin: true; agent: true; 0: true } }
    ${accepted("'agent'")} ${accepted(0)} ${refused("'agnet'")} ${refused(7)}

    const shared = ['admin', allOf('agent', roleIn('orgId'))] as const;
    definePolicy({ name: 'a', allow: related('org', shared), fields: {} });
    // A viewer's roles come from a token, which may hold others.
    const viewer: Viewer = { roles: ['offline_access'], rolesIn: { 7: ['billing'] } };`;
    expect(errorsOf(code)).toEqual([]);
  },
  180_000,
);

it('takes the roles from an enum', () => {
  const code = `${IMPORTS}
    enum Role { Admin = 'admin', Agent = 'agent' }
    declare module 'nestjs-fieldsets/core' { interface RoleNames extends Record<Role, true> {} }
    const shared = [Role.Admin, roleIn('orgId', Role.Agent)];
    definePolicy({ name: 'a', allow: shared, fields: {} });
    createSerializer({ hierarchy: { [Role.Admin]: [Role.Agent] } });
    // @ts-expect-error
    roleIn('orgId', 'agnet');`;
  expect(errorsOf(code)).toEqual([]);
}, 180_000);
