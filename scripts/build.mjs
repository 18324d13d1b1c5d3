// Builds dist/cjs and dist/esm from src, unless they are newer than it.
import { execFile } from 'node:child_process';
import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';

const LAST_WRITTEN = 'dist/esm/package.json';
const inputs = ['tsconfig.json', 'src', ...readdirSync('src', { recursive: true }).map((file) => `src/${file}`)];
const builtAt = existsSync(LAST_WRITTEN) ? statSync(LAST_WRITTEN).mtimeMs : 0;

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
  writeFileSync(LAST_WRITTEN, '{ "type": "module" }\n');
}
