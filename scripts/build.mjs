// Builds dist/cjs and dist/esm from src, unless they are newer than it.
import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';

const LAST_WRITTEN = 'dist/esm/package.json';
const inputs = ['tsconfig.json', 'src', ...readdirSync('src', { recursive: true }).map((file) => `src/${file}`)];
const builtAt = existsSync(LAST_WRITTEN) ? statSync(LAST_WRITTEN).mtimeMs : 0;

/**
 * TypeScript re-exports through getters, which took a tenth of a response's time. Plain values will do, since no folder's
 * index is in an import cycle and no export is reassigned.
 */
function withoutGetters(file) {
  const getter =
    /Object\.defineProperty\(exports, "(\w+)", \{ enumerable: true, get: function \(\) \{ return (\S+); \} \}\);/g;
  const code = readFileSync(`dist/cjs/${file}`, 'utf8')
    .replace(getter, 'exports.$1 = $2;')
    .replace('__createBinding(exports, m, p)', 'exports[p] = m[p]');
  writeFileSync(`dist/cjs/${file}`, code);
}

if (inputs.some((file) => statSync(file).mtimeMs >= builtAt)) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const compile = (...flags) => promisify(execFile)(process.execPath, [tsc, '--noEmit', 'false', ...flags]);
  rmSync('dist', { recursive: true, force: true });
  try {
    await Promise.all([
      compile('--outDir', 'dist/cjs'),
      compile('--outDir', 'dist/esm', '--module', 'esnext', '--moduleResolution', 'bundler'),
    ]);
  } catch (error) {
    console.error(error.stdout || error);
    process.exit(1);
  }
  for (const file of readdirSync('dist/cjs', { recursive: true })) if (file.endsWith('index.js')) withoutGetters(file);
  writeFileSync(LAST_WRITTEN, '{ "type": "module" }\n');
}
