import { join } from 'node:path';
import { compile } from '../support/type-check';

export function exportsOf(program, file) {
  const checker = program.getTypeChecker();
  return checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
}

/** Each name that these modules export, with the first module that has it. */
function modulesByName(modules) {
  const probes = modules.map((module, index) => [join(__dirname, `probe-${index}.ts`), `export * from '${module}';`]);
  const { program } = compile([], Object.fromEntries(probes));
  const pairs = probes.flatMap(([file], index) => exportsOf(program, file).map(({ name }) => [name, modules[index]]));
  return new Map(pairs.reverse());
}

function withImports(code, modules) {
  const isOwn = (name) =>
    new RegExp(
      `^(export )?(abstract |async |declare )?(class|const|let|function|interface|type|enum) ${name}\\b`,
      'm',
    ).test(code) || new RegExp(`^import [^;]*\\b${name}\\b[^;]* from `, 'm').test(code);
  const names = [...new Set(code.match(/\w+/g))].filter((name) => modules.has(name) && !isOwn(name));
  // All on the first line, so that an error's line is the sample's own.
  return `${names.map((name) => `import { ${name} } from '${modules.get(name)}';`).join('')} export {}; ${code}`;
}

/** Compiles each `{ name, code }` as a file of its own, in which the exports of `given` need no import. */
export function errorsInSamples(samples, given, options = {}) {
  const modules = modulesByName(given);
  const files = samples.map(({ name, code }) => [
    join(__dirname, `${name.replace(/\W/g, '-')}.ts`),
    withImports(code, modules),
  ]);
  // A declaration of role names would hold for every other sample in its program.
  const declaresRoles = ([, code]) => code.includes('interface RoleNames');
  const programs = [files.filter((file) => !declaresRoles(file)), ...files.filter(declaresRoles).map((file) => [file])];
  return programs.flatMap((program) => compile([], Object.fromEntries(program), options).errors());
}
