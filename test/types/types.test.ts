import { cpSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compile, ROOT } from '../support/type-check';

it('accepts the right programs in cases/, and refuses those that are marked wrong', () => {
  const folder = join(__dirname, 'cases');
  expect(compile(readdirSync(folder).map((file) => join(folder, file))).errors()).toEqual([]);
}, 180_000);

function compileProgram(code) {
  const imports = "import { allOf, definePolicy, is, not, owner, related } from 'nestjs-fieldsets/core';";
  return compile([], { [join(__dirname, 'program.ts')]: imports + code });
}

it('says that a misspelt field is misspelt', () => {
  const { errors } = compileProgram(`
    definePolicy<{ name: string }>({ name: 'user', fields: { nmae: true } });
    definePolicy<{ name: string }>({ name: 'user', fields: { name: true, nmae: { allow: 'admin' } } });`);
  expect(errors()).toEqual(Array(2).fill(expect.stringContaining('misspelt? The record has no such property')));
}, 180_000);

it('names the misspelt path or value, and what would fit', () => {
  const { errors } = compileProgram(`
    interface Ticket { status: 'open' | 'closed'; replies: { internal: boolean }[] }
    definePolicy<Ticket>({ name: 'ticket', allow: ['agent', is('status', 'opne')], fields: {} });
    definePolicy<Ticket>({ name: 'ticket', allow: owner('replies.intrenal'), fields: {} });
    definePolicy<Ticket>({ name: 'ticket', allow: not(related('replies', is('internal', 'no'))), fields: {} });`);
  expect(errors().map((error) => error.trim().split('\n').at(-1).trim())).toEqual([
    expect.stringMatching(/^Type '"opne"' is not assignable to .*"open"/),
    expect.stringMatching(/^Type '"intrenal"' is not assignable to .*"internal"/),
    expect.stringMatching(/^Type '"no"' is not assignable to .*boolean/),
  ]);
}, 180_000);

it('lets an app that emits declarations export a rule with no annotation', () => {
  // Inside this repository the compiler could name any of our types by a relative path.
  const app = mkdtempSync(join(tmpdir(), 'declarations-'));
  try {
    for (const file of ['package.json', 'dist/cjs'])
      cpSync(join(ROOT, file), join(app, 'node_modules/nestjs-fieldsets', file), { recursive: true });
    const code = `
      import { allOf, is, not, owner, related, roleIn, type Rule, signedIn } from 'nestjs-fieldsets/core';
      const annotated: Rule<{ id: number }>[] = [owner('id')];
      export const rules = [signedIn, roleIn('org.id', 'hr'), is('at', () => ({ lte: new Date() })), not(annotated)];
      export const joined = allOf(rules, related('watchers', [signedIn, is('muted', false)]), related('by', annotated));`;
    const options = { declaration: true, rootDir: app, types: [] };
    expect(compile([], { [join(app, 'rules.ts')]: code }, options).errors()).toEqual([]);
  } finally {
    rmSync(app, { recursive: true });
  }
}, 180_000);

it('checks paths among 40 entities that refer to each other, without listing them all', () => {
  const times = (length, each) => Array.from({ length }, (_, index) => each(index)).join('\n');
  const entity = (at) => `
    interface E${at} { ${times(40, (n) => `column${n}: string;`)} ${times(20, (n) => `to${n}: E${(at + n) % 40}[];`)} }
    definePolicy<E${at}>({ name: 'e', fields: { column0: { allow: not(owner('to1.to2.to3.column4')) } } });`;
  const { program } = compileProgram(times(40, entity));
  expect(program.getSemanticDiagnostics(program.getSourceFile(join(__dirname, 'program.ts')))).toEqual([]);
  expect(program.getTypeCount()).toBeLessThan(50_000);
}, 180_000);
