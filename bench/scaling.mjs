// How time and memory grow: with records, with distinct selections, and with the size of a selection.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { createSerializer, parseFields } from 'nestjs-fieldsets/core';
import { SHAPES, users, wideRows } from './data.mjs';
import { measure, printTable, total } from './measure.mjs';
import { liveAmongManyPolicies, policyOf, serializer } from './ours.mjs';
import { mapper } from './peers.mjs';

globalThis.policies = liveAmongManyPolicies();
const policy = policyOf(SHAPES.nested);
const map = mapper(SHAPES.nested);
const RESPONDERS = {
  encodeSync: (rows) => serializer.encodeSync(rows, { policy }),
  serializeSync: (rows) => JSON.stringify(serializer.serializeSync(rows, { policy })),
  mapper: (rows) => JSON.stringify(map(rows)),
};
const liveMegabytes = () => (globalThis.gc(), process.memoryUsage().heapUsed / 2 ** 20);

if (process.argv[2]) {
  const rows = users(Number(process.argv[3]));
  JSON.stringify(rows[0]);
  const before = process.resourceUsage().maxRSS;
  const response = RESPONDERS[process.argv[2]](rows);
  if (typeof response === 'string') Buffer.from(response);
  console.log(process.resourceUsage().maxRSS - before);
  process.exit();
}

const results = [];
const report = (what, ratio) => results.push({ what, ratio });
async function compare(what, more, less) {
  const times = await measure({ more, less }, { sameOutput: false });
  report(what, times.more / times.less);
}

for (const [who, send] of Object.entries(RESPONDERS)) {
  for (const count of [100, 1000]) {
    const [many, few] = [users(count * 10), users(count)];
    await compare(
      `${who}: time, ${count * 10} records over ${count}`,
      () => send(many),
      () => send(few),
    );
  }
  const peakGrowth = (count) => Number(execFileSync(process.execPath, [fileURLToPath(import.meta.url), who, count]));
  report(`${who}: growth of peak memory, 100000 records over 10000`, peakGrowth(100_000) / peakGrowth(10_000));
}

// The baseline parses every text anew and interprets every plan.
const plain = createSerializer({ codegen: false });
const names = Object.keys(SHAPES.wide);
const wide = { policy: policyOf(SHAPES.wide) };
const newSelection = () => Array.from({ length: 6 }, () => names[Math.floor(Math.random() * names.length)]).join();

/** A client that sends each selection so many times, and then goes on to another. */
function client(repeats, send) {
  let [calls, fields] = [0, ''];
  return () => send(calls++ % repeats === 0 ? (fields = newSelection()) : fields);
}

// A text is remembered at its second use, and a plan is compiled at its 1,000th record.
for (const [count, repeats] of [
  [1, 1],
  [1, 2],
  [1, 1000],
  [100, 1],
  [100, 2],
  [100, 10],
]) {
  const rows = wideRows(count);
  const times = await measure(
    {
      ours: client(repeats, (fields) => serializer.encodeSync(rows, { ...wide, fields })),
      plain: client(repeats, (fields) => plain.encodeSync(rows, { ...wide, fields: parseFields(fields) })),
    },
    // Long turns and their total, so that the rare compilations count.
    { sameOutput: false, sliceMs: 150, summarize: total },
  );
  report(
    `time over no cache and no compiling: ${count} records, each selection ${repeats} times`,
    times.ours / times.plain,
  );
}

const twenty = wideRows(20);
function heapAfter(selections) {
  for (let index = 0; index < selections; index++) {
    const fields = newSelection();
    for (let call = index % 100 === 0 ? 60 : 1 + (index % 3); call > 0; call--)
      serializer.encodeSync(twenty, { ...wide, fields });
  }
  return liveMegabytes();
}
// The cache fills and empties, so each figure is the most of several readings.
const mostOf = (readings) => Math.max(...Array.from({ length: readings }, () => heapAfter(2030)));
const [early, full, late] = [mostOf(10), mostOf(90), mostOf(100)];
report('live heap, up to 200,000 random selections against the first 20,000', full / early);
report('live heap, over the next 200,000 against those', late / full);

const recursive = policyOf(
  { id: 'integer' },
  { next: { policy: () => recursive }, other: { policy: () => recursive } },
);
const chain = Array.from({ length: 9 }).reduce((next, _, id) => ({ id, next }), null);
const strict = createSerializer({ unknownFields: 'reject' });
const repeat = (count, item) => Array.from({ length: count }, (_, index) => item(index)).join(',');
const KINDS = {
  merges: (count) => repeat(count / 3, () => 'next{next{id}}'),
  wildcards: (count) =>
    repeat(
      count / 9,
      (index) => `${[...index.toString(2).padStart(8, '0')].map((bit) => (bit === '1' ? 'next' : '*')).join('.')}.id`,
    ),
  'unknown names and suggestions': (count) => repeat(count, (index) => `nex${index}`),
};
for (const [kind, build] of Object.entries(KINDS)) {
  const run = (fields) => () => {
    try {
      return JSON.stringify(strict.serializeSync(chain, { policy: recursive, fields: parseFields(fields) }));
    } catch (error) {
      if (error.code !== 'FIELDS_UNKNOWN') throw error;
      return error.message;
    }
  };
  await compare(`time, 990 names over 99: ${kind}`, run(build(990)), run(build(99)));
}

printTable('Scaling', results);
