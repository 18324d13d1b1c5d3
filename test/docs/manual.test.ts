import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import supertest from 'supertest';
import { createApp } from '../../example/src/app';
import { ROOT } from '../support/type-check';
import { errorsInSamples } from './samples';

const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const topics = readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.md'))
  .map((file) => `docs/${file.replaceAll('\\', '/')}`);
const pages = ['README.md', ...topics];

const captures = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
const samples = (language) =>
  pages.flatMap((page) =>
    captures(read(page), new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, 'gm')).map((code) => ({ page, code })),
  );

it('has TypeScript samples that compile', () => {
  // The recipes are whole files, which recipes.test.ts compiles and runs.
  const fragments = samples('ts')
    .filter(({ page }) => page !== 'docs/recipes.md')
    .map(({ page, code }, index) => ({ name: `${page}-${index}`, code }));
  expect(fragments.length).toBeGreaterThan(topics.length);
  expect(errorsInSamples(fragments, ['./app'])).toEqual([]);
}, 180_000);

describe('its requests, sent to the example', () => {
  let app;
  beforeAll(async () => (app = await (await createApp()).init()));
  afterAll(() => app.close());

  const requests = samples('console').flatMap(({ page, code }) =>
    code
      .split(/^\$ /m)
      .slice(1)
      .map((exchange) => [page, ...exchange.trim().split(/\n([^]*)/, 2)]),
  );

  it.each(requests)('%s: %s', async (_, command, shown) => {
    const [path] = captures(command, /^curl 'localhost:3000(.*?)'/g);
    const headers = Object.fromEntries(captures(command, /-H '(.*?)'/g).map((header) => header.split(': ')));
    expect((await supertest(app.getHttpServer()).get(path).set(headers)).text).toBe(shown);
  });
});

it('has links that lead somewhere, and a README that lists every page', () => {
  const anchors = (file) =>
    captures(read(file), /^#+ (.*)/gm).map((title) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    captures(read(page), /\]\((?!https?:)(.*?)\)/g).filter((link) => {
      const [path, anchor] = link.split('#');
      const file = path ? join(dirname(page), path) : page;
      return !existsSync(join(ROOT, file)) || (anchor && !anchors(file).includes(anchor));
    }),
  );
  expect(broken).toEqual([]);
  expect(topics.filter((topic) => !read('README.md').includes(`(${topic})`))).toEqual([]);
});

it('names a test that exists for each guarantee', () => {
  const page = read('docs/security.md');
  const citations = [...page.matchAll(/\]\(\.\.\/([^)]*\.ts)\):((?:,?\s+"[^"]*")+)/g)];
  const missing = citations.flatMap(([, file, titles]) =>
    captures(titles, /"(.*?)"/g).filter((title) => !read(file).includes(title)),
  );
  expect(missing).toEqual([]);

  const guarantees = page
    .split('\n## ')[1]
    .split(/^\d+\. /m)
    .slice(1);
  expect(guarantees.length).toBeGreaterThan(0);
  expect(guarantees.filter((text) => !citations.some(([citation]) => text.includes(citation)))).toEqual([]);
});
