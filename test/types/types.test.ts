import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { compile } from '../support/type-check';

it('accepts the right programs in cases/, and refuses those that are marked wrong', () => {
  const folder = join(__dirname, 'cases');
  expect(compile(readdirSync(folder).map((file) => join(folder, file))).errors()).toEqual([]);
}, 180_000);

function compileProgram(code) {
  const imports = "import { definePolicy, not, owner } from 'nestjs-fieldsets/core';";
  return compile([], { [join(__dirname, 'program.ts')]: imports + code });
}

it('says that a misspelt field is misspelt', () => {
  const { errors } = compileProgram(`
    definePolicy<{ name: string }>({ name: 'user', fields: { nmae: true } });
    definePolicy<{ name: string }>({ name: 'user', fields: { name: true, nmae: { allow: 'admin' } } });`);
  expect(errors()).toEqual(Array(2).fill(expect.stringContaining('misspelt? The record has no such property')));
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
