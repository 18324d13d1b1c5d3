// Rules on the types that Prisma generates for 100 models that refer to each other.
import { execSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compile, ROOT } from '../support/type-check';

const MODELS = 100;
const folder = join(__dirname, 'generated');
const eachModel = (write) => Array.from({ length: MODELS }, (_, index) => write(index)).join('\n');
const model = (index) => `M${(index + MODELS) % MODELS}`;

const SCHEMA = `
  generator client {
    provider = "prisma-client"
    output = "client"
    moduleFormat = "cjs"
    importFileExtension = ""
  }
  datasource db {
    provider = "postgresql"
  }
  enum Status {
    DRAFT
    OPEN
  }
  ${eachModel(
    (index) => `
    model ${model(index)} {
      id Int @id
      title String
      status Status
      price Decimal
      views BigInt
      createdAt DateTime
      settings Json
      history Json[]
      avatar Bytes?
      parentId Int?
      parent ${model(index + 1)}? @relation("tree${index}", fields: [parentId], references: [id])
      children ${model(index - 1)}[] @relation("tree${(index + MODELS - 1) % MODELS}")
    }`,
  )}`;

const IMPORTS = `
  import { allOf, definePolicy, is, not, owner, related, roleIn, type Rule } from 'nestjs-fieldsets/core';
  import { Prisma, Status, type ${model(0)} } from './client/client';`;

const payload = (index) =>
  `Prisma.${model(index)}GetPayload<{ include: { parent: { include: { parent: true } }; children: true } }>`;

beforeAll(() => {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'schema.prisma'), SCHEMA);
  // Naming any file as the schema engine stops its download. Generating never runs it.
  const env = { ...process.env, CHECKPOINT_DISABLE: '1', PRISMA_SCHEMA_ENGINE_BINARY: process.execPath };
  execSync('npx prisma generate --no-hints --schema test/types/generated/schema.prisma', { cwd: ROOT, env });
}, 180_000);
afterAll(() => rmSync(folder, { recursive: true, force: true }));

function check(code) {
  const file = join(folder, 'program.ts');
  const { program } = compile([], { [file]: IMPORTS + code });
  const errors = program.getSemanticDiagnostics(program.getSourceFile(file));
  return {
    errors: errors.map(({ code, start, file }) => `TS${code} at ${file.text.slice(start, start + 120)}`),
    instantiations: program.getInstantiationCount(),
  };
}

it('checks paths and values through relations, enums, Decimals and JSON', () => {
  const right = [
    "owner('parent.parentId')",
    "owner('settings.sharedWith.id')",
    "is('status', ['DRAFT', Status.OPEN])",
    "is('price', [5, '5.50'])",
    "is('price', { gte: 5, lt: new Prisma.Decimal('9.99') })",
    "is('views', { gt: 0 })",
    "is('createdAt', () => ({ lte: new Date() }))",
    "is('settings.theme.dark', true)",
    "is('history.by', 7)",
    "is('avatar', null)",
    "is('parent', null)",
    "related('children', allOf(owner('id'), (child) => child.price.gt(5)))",
    "related('parent', related('parent', is('settings.public', true)))",
    "related('settings.members', is('active', true))",
  ];
  const wrong = [
    "owner('setings')",
    "owner('children.parent.id')",
    "is('status', 'OPNE')",
    "is('price', 'cheap')",
    "is('price', { gt: new Date() })",
    "is('title', { gt: 5 })",
    "is('parent.parent.status', () => 'OPNE')",
    "related('children', not(is('stauts', 'OPEN')))",
    "related('children', (child) => child.settings === child.setings)",
  ];
  const { errors } = check(`
    const allow = (allow: Rule<${payload(0)}>) => {};
    definePolicy<${model(0)}>({ name: 'bare', fields: { title: { allow: owner('id') } } });
    ${right.map((rule) => `allow(${rule});`).join('\n')}
    ${wrong.map((rule) => `// @ts-expect-error ${rule}\nallow(${rule});`).join('\n')}`);
  expect(errors).toEqual([]);
}, 180_000);

it.each([
  ["Prisma's payloads", (index) => `type Row${index} = ${payload(index)};`],
  [
    'models whose relations never end',
    (index) => `
      type Columns${index} = Prisma.${model(index)}GetPayload<object>;
      interface Row${index} extends Columns${index} {
        parent: Row${(index + 1) % MODELS} | null;
        children: Row${(index + MODELS - 1) % MODELS}[];
      }`,
  ],
])(
  'does a bounded amount of work for each policy on %s',
  (_, declareRow) => {
    const policy = (index) => `
    const shared${index} = [owner('parentId'), allOf(not(is('status', 'DRAFT')), related('children', owner('id')))];
    const annotated${index}: Rule<Row${index}>[] = [roleIn('parent.parent.id', 'agent'), is('settings.public', true)];
    definePolicy<Row${index}>({
      name: 'row',
      allow: [...shared${index}, not(annotated${index})],
      fields: { price: { allow: related('parent', [is('price', { gt: 5 }), (parent) => parent.title !== '']) } },
    });`;
    const { errors, instantiations } = check(eachModel(declareRow) + eachModel(policy));
    expect(errors).toEqual([]);
    expect(instantiations / MODELS).toBeLessThan(10_000);
  },
  180_000,
);
