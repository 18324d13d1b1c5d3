// Generates the Prisma clients that the tests use. It needs no database and downloads nothing.
import { execSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';

const CLIENTS = { 'schema.prisma': 'client', 'finders.prisma': 'finders-client' };

for (const [file, folder] of Object.entries(CLIENTS)) {
  const schema = `test/support/prisma/${file}`;
  const client = `test/support/prisma/${folder}/client.ts`;
  if (existsSync(client) && statSync(client).mtimeMs >= statSync(schema).mtimeMs) continue;
  // Generating never runs the schema engine; naming any file as that engine stops its download.
  const env = { ...process.env, CHECKPOINT_DISABLE: '1', PRISMA_SCHEMA_ENGINE_BINARY: process.execPath };
  execSync(`npx prisma generate --no-hints --schema ${schema}`, { env, stdio: 'inherit' });
}
