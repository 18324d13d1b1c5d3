// Runs the e2e tests on an older Nest, as in `npm run test:nest -- 10 e2e/http`. The other arguments go to Jest.
import { execSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { folderOf } from '../e2e/nest/installed.cjs';

const MAJORS = ['10', '11'];

const [major, ...jestArguments] = process.argv.slice(2);
if (!MAJORS.includes(major)) {
  console.error(`Usage: npm run test:nest -- ${MAJORS.join('|')} [Jest's arguments]`);
  process.exit(2);
}

const folder = folderOf(major);
if (!existsSync(join(folder, 'node_modules/.package-lock.json'))) {
  cpSync(join('e2e/nest', major), folder, { recursive: true });
  execSync('npm ci --ignore-scripts --no-audit --no-fund --loglevel=error', { cwd: folder, stdio: 'inherit' });
}

const preload = `--require ${JSON.stringify(resolve('e2e/nest/register.cjs'))}`;
const env = { ...process.env, NEST_MAJOR: major, NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} ${preload}` };
const projects = jestArguments.some((argument) => argument.startsWith('--selectProjects'))
  ? []
  : ['--selectProjects', 'main'];

const jest = spawnSync(process.execPath, ['node_modules/jest/bin/jest.js', ...jestArguments, ...projects], {
  env,
  stdio: 'inherit',
});
process.exit(jest.status ?? 1);
