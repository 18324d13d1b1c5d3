// How time and memory grow: with records, with distinct selections, and with the size of a selection.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { createSerializer } from 'nestjs-fieldsets/core';
import { selectionOf, SHAPES, users } from './data.mjs';
import { measure, printTable } from './measure.mjs';
import { liveAmongManyPolicies, policyOf, serializer } from './ours.mjs';
import { mapper } from './peers.mjs';

globalThis.policies = liveAmongManyPolicies();
const policy = policyOf(SHAPES.nested);
const respond = (rows, fields, options = { policy }) =>
  JSON.stringify(serializer.serializeSync(rows, { ...options, fields }));
const map = mapper(SHAPES.nested);
const RESPONDERS = { ours: respond, mapper: (rows) => JSON.stringify(map(rows)) };
const liveMegabytes = () => (globalThis.gc(), process.memoryUsage().heapUsed / 2 ** 20);

if (process.argv[2]) {
  const rows = users(Number(process.argv[3]));
  JSON.stringify(rows[0]);
  const before = process.resourceUsage().maxRSS;
  Buffer.from(RESPONDERS[process.argv[2]](rows));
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

// Each of these texts is new, and all ask for the same bytes, so that only the novelty is measured.
const hundred = users(100);
let calls = 0;
const fresh = () => `${selectionOf(SHAPES.sparse)},-unknown${calls++}`;
const repeated = fresh();
await compare(
  'time, a new selection on every call over a repeated one',
  () => respond(hundred, fresh()),
  () => respond(hundred, repeated),
);

const names = Object.keys(SHAPES.wide);
const wide = { policy: policyOf(SHAPES.wide) };
const row = Object.fromEntries(names.map((name) => [name, 1]));
const heapAfter = (count) => {
  for (let call = 0; call < count; call++) respond(row, `${fresh()},${names.filter(() => Math.random() < 0.1)}`, wide);
  return liveMegabytes();
};
const early = heapAfter(20_000);
report('live heap, after 220000 random selections over after 20000', heapAfter(200_000) / early);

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
      return JSON.stringify(strict.serializeSync(chain, { policy: recursive, fields }));
    } catch (error) {
      if (error.code !== 'FIELDS_UNKNOWN') throw error;
      return error.message;
    }
  };
  await compare(`time, 990 names over 99: ${kind}`, run(build(990)), run(build(99)));
}

printTable('Scaling', results);
