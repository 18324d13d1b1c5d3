import { fork } from 'node:child_process';
import { once } from 'node:events';
import autocannon from 'autocannon';
import { selectionOf, SHAPES } from './data.mjs';
import { onOneScale, printTable, shuffled } from './measure.mjs';

const ROUNDS = Number(process.env.ROUNDS ?? 25);
const LEAD_IN = 3;

// A server gets several times faster over its first thousands of requests, as V8 optimizes it.
const WARM_UP_REQUESTS = 15_000;
const SPARSE = `sparse?fields=${selectionOf(SHAPES.sparse, '()')}`;

async function start(platform, kind) {
  const child = fork(new URL('server.mjs', import.meta.url), [platform, kind], { execArgv: ['--expose-gc'] });
  const [url] = await once(child, 'message');
  return { url, stop: () => child.kill() };
}

async function requestsPerSecond(url) {
  const result = await autocannon({ url, connections: 10, duration: 0.25, sampleInt: 50 });
  if (result.errors + result.non2xx > 0) throw new Error(`Requests to ${url} failed`);
  return (1000 * result.requests.total) / (result.finish - result.start);
}

const table = [];
for (const platform of ['express', 'fastify'].filter((name) => name.includes(process.env.WORK ?? ''))) {
  const kinds = {
    hand: 'hand',
    'encode: true': 'encode',
    'encode: false': 'objects',
    'hand again': 'hand',
    'headers only': 'headers',
  };
  const servers = await Promise.all(
    Object.entries(kinds).map(async ([name, kind]) => ({ name, ...(await start(platform, kind)) })),
  );
  for (const { url } of servers) {
    for (const path of ['undated', SPARSE]) await autocannon({ url: `${url}/1-${path}`, amount: WARM_UP_REQUESTS });
  }
  for (const count of [1, 100]) {
    for (const [fields, path] of [
      ['all', `/${count}-undated`],
      ['sparse', `/${count}-${SPARSE}`],
    ]) {
      const bodies = await Promise.all(servers.map(async ({ url }) => (await fetch(url + path)).text()));
      if (new Set(bodies).size > 1) throw new Error(`The bodies of ${path} differ`);
      const samples = new Map(servers.map(({ name }) => [name, []]));
      // The first rounds are the lead-in.
      for (let round = 0; round < LEAD_IN + ROUNDS; round++) {
        for (const { name, url } of shuffled(servers)) samples.get(name).push(await requestsPerSecond(url + path));
      }
      const { hand, ...rates } = onOneScale([...samples].map(([name, all]) => [name, all.slice(LEAD_IN)]));
      const shares = Object.entries(rates).map(([name, rate]) => [name, `${Math.round((100 * rate) / hand)}%`]);
      table.push({
        platform,
        records: String(count),
        fields,
        'by hand, per second': String(Math.round(hand)),
        ...Object.fromEntries(shares),
      });
    }
  }
  servers.forEach(({ stop }) => stop());
}
printTable('Requests per second, as a share of the same route mapped by hand with no interceptor', table);

const { url, stop } = await start('express', 'objects');
let lines = 0;
for await (const chunk of (await fetch(`${url}/million?fields=id,email`)).body)
  for (const byte of chunk) if (byte === 10) lines++;
const heaps = await (await fetch(`${url}/heaps`)).json();
stop();
if (lines !== 1_000_000) throw new Error(`${lines} lines arrived`);
printTable('A million NDJSON rows', [
  {
    'live heap at row 100,000, MB': heaps[0] / 2 ** 20,
    'the most at any later 100,000th, MB': Math.max(...heaps.slice(1)) / 2 ** 20,
  },
]);
