// How long a response that multiplies without end runs before it is refused, each in a new process with a 512 MB heap.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { printTable } from './measure.mjs';

const SHAPES = fileURLToPath(new URL('../e2e/support/shapes.cjs', import.meta.url));
const run = (...args) => String(execFileSync(process.execPath, ['--max-old-space-size=512', SHAPES, ...args]));

const rows = JSON.parse(run())
  .endless.filter((shape) => shape.includes(process.env.WORK ?? ''))
  .map((shape) => {
    const start = performance.now();
    const outcome = run(shape);
    if (!outcome.startsWith('FIELDS_LIMIT')) throw new Error(`${shape} gave: ${outcome}`);
    return { shape, seconds: (performance.now() - start) / 1000 };
  });
printTable(
  'Time from the start of the process to the refusal',
  rows.toSorted((a, b) => b.seconds - a.seconds),
);
