// Runs the finders' tests on Prisma 6, which is installed in a temporary folder. The arguments go to Jest.
import { execSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const PACKAGES = ['prisma', '@prisma/client', '@prisma/adapter-pg'].map((name) => `${name}@6.19.3`).join(' ');

// The client that has no Rust engine needs no download.
const HEAD = `
generator client {
  provider        = "prisma-client-js"
  engineType      = "client"
  previewFeatures = ["strictUndefinedChecks"]
}

datasource db {
  provider = "postgresql"
  url      = env("DATABASE_URL")
}`;

const folder = mkdtempSync(join(tmpdir(), 'fieldsets-prisma-'));
try {
  const schema = readFileSync('test/support/prisma/finders.prisma', 'utf8');
  writeFileSync(join(folder, 'schema.prisma'), schema.replace(/^generator [^]*?datasource [^}]*\}/m, HEAD));
  writeFileSync(join(folder, 'package.json'), '{}');

  // Generating runs neither engine; naming any file as an engine stops its download.
  const engines = { PRISMA_SCHEMA_ENGINE_BINARY: process.execPath, PRISMA_QUERY_ENGINE_LIBRARY: process.execPath };
  const options = { cwd: folder, stdio: 'inherit', env: { ...process.env, ...engines, CHECKPOINT_DISABLE: '1' } };
  execSync(`npm install --ignore-scripts --no-audit --no-fund --loglevel=error ${PACKAGES}`, options);
  execSync('npx prisma generate --no-hints', options);

  const jest = ['node_modules/jest/bin/jest.js', 'prisma-finders', ...process.argv.slice(2)];
  const { status } = spawnSync(process.execPath, [...jest, '--runInBand', '--selectProjects', 'services'], {
    env: { ...process.env, PRISMA_FOLDER: folder },
    stdio: 'inherit',
  });
  process.exitCode = status ?? 1;
} finally {
  rmSync(folder, { recursive: true });
}
