// Installs the other libraries, generates the clients, and compiles what is written in TypeScript.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';

const cwd = import.meta.dirname;
const GENERATED = join(cwd, 'node_modules/.generated');

// Generating never runs Prisma's schema engine, and naming any file as that engine stops its download.
const env = {
  ...process.env,
  CHECKPOINT_DISABLE: '1',
  DO_NOT_TRACK: '1',
  PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
};
const run = (command) => execSync(command, { cwd, env, stdio: ['ignore', 'ignore', 'inherit'] });

if (!existsSync(join(GENERATED, 'zenstack'))) {
  run('npm ci --ignore-scripts --no-audit --no-fund --loglevel=error');
  run('node ../../node_modules/prisma/build/index.js generate --no-hints --schema schema.prisma');
  run(
    'node --require ./group-by.cjs node_modules/.bin/zen generate --no-version-check --schema schema.zmodel --output node_modules/.generated/zenstack',
  );
}

function load(entry, name) {
  const outfile = join(GENERATED, `${name}.mjs`);
  buildSync({ entryPoints: [entry], outfile, bundle: true, packages: 'external', platform: 'node', format: 'esm' });
  return import(pathToFileURL(outfile));
}

export const { startMongo, startPostgres } = await load(join(cwd, '../../e2e/support/servers.ts'), 'servers');
export const { PrismaClient } = await load(join(GENERATED, 'prisma/client.ts'), 'prisma');
export const { schema: zenStackSchema } = await load(join(GENERATED, 'zenstack/schema.ts'), 'zenstack');
