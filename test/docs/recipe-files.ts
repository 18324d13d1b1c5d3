import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { compile, ROOT } from '../support/type-check';

export const PAGE = readFileSync(join(ROOT, 'docs/recipes.md'), 'utf8');

/** The page's code, by the file name in each sample's first line. */
export const FILES = Object.fromEntries(
  [...PAGE.matchAll(/^```ts\n([^]*?)^```/gm)].map(([, code]) => [/^\/\/ (.+)\.ts\n/.exec(code)[1], code]),
);

export function typeErrors(files) {
  const virtual = Object.entries(files).map(([name, code]) => [join(__dirname, `${name}.ts`), code]);
  return compile([], Object.fromEntries(virtual)).errors();
}

export const loaded = new Map();

/** Runs one of the page's files, compiled as a Nest app's are, and gives its exports. */
export function recipe(name) {
  if (!loaded.has(name)) {
    const { outputText } = ts.transpileModule(FILES[name], {
      compilerOptions: {
        module: 'commonjs',
        target: 'es2022',
        experimentalDecorators: true,
        emitDecoratorMetadata: true,
      },
    });
    const exports = {};
    const load = (path) => (path.startsWith('./') ? recipe(path.slice(2)) : jest.requireActual(path));
    new Function('require', 'exports', outputText)(load, exports);
    loaded.set(name, exports);
  }
  return loaded.get(name);
}
