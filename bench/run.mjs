// npm run bench -- [engine] [rules] [scaling] [interceptors] [refusals] [projection] [finders] [http]. Each part gets a process of its own.
import { execFileSync } from 'node:child_process';
import { availableParallelism, cpus } from 'node:os';
import { fileURLToPath } from 'node:url';

const PARTS = ['engine', 'rules', 'scaling', 'interceptors', 'refusals', 'projection', 'finders', 'http'];
const asked = process.argv.slice(2);
if (asked.some((part) => !PARTS.includes(part))) throw new Error(`The parts are: ${PARTS.join(', ')}`);

console.log(`Node ${process.versions.node}, ${availableParallelism()} cores of ${cpus()[0]?.model}`);
for (const part of asked.length > 0 ? asked : PARTS) {
  execFileSync(process.execPath, ['--expose-gc', fileURLToPath(new URL(`${part}.mjs`, import.meta.url))], {
    stdio: 'inherit',
  });
}
