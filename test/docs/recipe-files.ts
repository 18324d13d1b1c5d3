import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { compile, ROOT } from '../support/type-check';

export const PAGE = readFileSync(join(ROOT, 'docs/guides/recipes.md'), 'utf8');

/** The page's code, by the file name in each sample's first line. */
export const FILES = Object.fromEntries(
  [...PAGE.matchAll(/^```ts\n([^]*?)^```/gm)].map(([, code]) => [/^\/\/ (.+)\.ts\n/.exec(code)[1], code]),
);

export function typeErrors(files) {
  const virtual = Object.entries(files).map(([name, code]) => [join(__dirname, `${name}.ts`), code]);
  return compile([], Object.fromEntries(virtual)).errors();
}

export const loaded = new Map();

/** Runs a sample, compiled as a Nest app's files are, and gives its exports. */
export function run(code, load = (path) => jest.requireActual(path)) {
  const { outputText } = ts.transpileModule(code, {
    compilerOptions: {
      module: ts.ModuleKind.CommonJS,
      target: ts.ScriptTarget.ES2022,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
    },
  });
  const exports = {};
  new Function('require', 'exports', outputText)(load, exports);
  return exports;
}

/** Runs one of the page's files, once, and gives its exports. */
export function recipe(name) {
  const load = (path) => (path.startsWith('./') ? recipe(path.slice(2)) : jest.requireActual(path));
  if (!loaded.has(name)) loaded.set(name, run(FILES[name], load));
  return loaded.get(name);
}
