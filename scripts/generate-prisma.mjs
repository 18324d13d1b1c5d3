// Generates the Prisma client that the tests use. It needs no database and downloads nothing.
import { execSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';

const SCHEMA = 'test/support/prisma/schema.prisma';
const CLIENT = 'test/support/prisma/client/client.ts';

if (!existsSync(CLIENT) || statSync(CLIENT).mtimeMs < statSync(SCHEMA).mtimeMs) {
  // Generating never runs the schema engine; naming any file as that engine stops its download.
  const env = { ...process.env, CHECKPOINT_DISABLE: '1', PRISMA_SCHEMA_ENGINE_BINARY: process.execPath };
  execSync(`npx prisma generate --no-hints --schema ${SCHEMA}`, { env, stdio: 'inherit' });
}
