const ROUNDS = Number(process.env.ROUNDS ?? 21);
const SLICE_MS = 12;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export const shuffled = (items) =>
  items
    .map((item) => [Math.random(), item])
    .sort(([a], [b]) => a - b)
    .map(([, item]) => item);

async function millisecondsPerCall(run, duration) {
  const start = performance.now();
  let calls = 0;
  let elapsed = 0;
  for (let burst = 1; elapsed < duration; elapsed = performance.now() - start) {
    for (let call = 0; call < burst; call++) {
      let result = run();
      if (result instanceof Promise) result = await result;
      // Bytes, because a string that is built in pieces pays for them only when it is flattened.
      if (typeof result === 'string') Buffer.from(result);
    }
    calls += burst;
    if (elapsed < duration / 8) burst *= 2;
  }
  return elapsed / calls;
}

/**
 * The median time of each runner, over rounds in shuffled order. Each turn has an untimed lead-in,
 * which takes the cold caches and the garbage that the runner before it left.
 */
export async function measure(runners, { sameOutput = true, sliceMs = SLICE_MS, summarize = onOneScale } = {}) {
  const entries = Object.entries(runners);
  const outputOf = async (run) => Buffer.from(await run()).toString();
  const expected = sameOutput && (await outputOf(entries[0][1]));
  for (const [name, run] of entries) {
    await millisecondsPerCall(run, 150);
    if (sameOutput && (await outputOf(run)) !== expected)
      throw new Error(`${name} gives other bytes than ${entries[0][0]}`);
  }
  const samples = new Map(entries.map(([name]) => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, run] of shuffled(entries)) {
      await millisecondsPerCall(run, sliceMs / 2);
      samples.get(name).push(await millisecondsPerCall(run, sliceMs));
    }
  }
  return summarize([...samples]);
}

export const total = (samples) =>
  Object.fromEntries(samples.map(([name, values]) => [name, values.reduce((sum, value) => sum + value)]));

/** The machine's speed drifts, so each runner's ratio to the first is taken round by round, and the median kept. */
export function onOneScale(samples) {
  const base = samples[0][1];
  const scaled = (values) => median(values.map((value, round) => value / base[round])) * median(base);
  return Object.fromEntries(samples.map(([name, values]) => [name, scaled(values)]));
}

export function printTable(title, rows) {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  const cell = (value) => (typeof value === 'number' ? value.toFixed(value < 10 ? 2 : 1) : (value ?? ''));
  const lines = [columns, columns.map(() => '---'), ...rows.map((row) => columns.map((column) => cell(row[column])))];
  console.log(`\n${title}\n\n${lines.map((line) => `| ${line.join(' | ')} |`).join('\n')}`);
}
