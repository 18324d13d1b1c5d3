import { execFile, execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { promisify } from 'node:util';

describe('under a 512 MB heap', () => {
  let child, url;
  beforeAll(async () => {
    child = fork(join(__dirname, '../support/dense-app.cjs'), { execArgv: ['--max-old-space-size=512'] });
    [{ url }] = await once(child, 'message');
  });
  afterAll(() => child.kill());

  const get = async (path) => {
    const response = await fetch(url + path);
    return [response.status, await response.json()];
  };
  afterEach(async () => expect(await get('/small?fields=id')).toEqual([200, { id: 0 }]));

  describe.each(['small', 'large', 'wide', 'awaited', 'batched', 'legacy', 'plain'])(
    'going round the %s graph',
    (graph) => {
      it.each(['', `${'friends.'.repeat(15)}id`])('is refused, suggesting optIn (%#)', async (fields) => {
        const refusal = { code: 'FIELDS_LIMIT', message: expect.stringMatching(/limits\.records.*optIn/) };
        expect(await get(`/${graph}?fields=${fields}`)).toMatchObject([422, refusal]);
      });
    },
  );

  it.each([
    ['length', 'a'.repeat(15_000)],
    ['depth', 'a('.repeat(4000)],
    ['names', 'a,'.repeat(4000)],
  ])('limits.%s is refused', async (limit, fields) => {
    expect(await get(`/small?fields=${fields}`)).toMatchObject([
      400,
      { code: 'FIELDS_LIMIT', message: expect.stringContaining(`limits.${limit}`) },
    ]);
  });
});

// These load no Nest, so one version of it is enough.
(process.env.NEST_MAJOR ? describe.skip : describe)('in a process with a 512 MB heap', () => {
  const run = async (...args) => {
    const script = join(__dirname, '../support/shapes.cjs');
    return (await promisify(execFile)(process.execPath, ['--max-old-space-size=512', script, ...args])).stdout.trim();
  };
  const { endless, large } = JSON.parse(execFileSync(process.execPath, [join(__dirname, '../support/shapes.cjs')]));

  it.each(endless)('%s: refused', async (shape) => expect(await run(shape)).toMatch(/^FIELDS_LIMIT/));

  it.each(large)('%s: sent', async (shape) => expect(await run(shape)).toBe(`sent ${parseInt(shape)} records`));
});

it('encode does not keep the buffer of a huge response', () => {
  const script = `
      const { createSerializer, definePolicy } = require('nestjs-fieldsets/core');
      const [serializer, policy] = [createSerializer(), definePolicy({ name: 'row', fields: { text: true } })];
      const sizes = [1, 2].map(() => serializer.encodeSync(Array(4000).fill({ text: 'x'.repeat(10000) }), { policy }).length);
      const collect = () => new Promise((resolve) => setTimeout(() => resolve(gc()), 20));
      collect().then(collect).then(collect).then(() => console.log(JSON.stringify([sizes[1], process.memoryUsage().arrayBuffers])));`;
  const [size, kept] = JSON.parse(
    execFileSync(process.execPath, ['--expose-gc', '-e', script], { cwd: join(__dirname, '../..') }),
  );
  expect(size).toBeGreaterThan(40e6);
  expect(kept).toBeLessThan(2e6);
});
