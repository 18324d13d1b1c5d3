import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import supertest from 'supertest';
import { startApp } from '../../e2e/support/app';
import { createApp } from '../../example/src/app';
import { ROOT } from '../support/type-check';
import { run } from './recipe-files';
import { errorsInSamples } from './samples';

const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const topics = readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.md'))
  .map((file) => `docs/${file.replaceAll('\\', '/')}`);
const pages = ['README.md', 'CONTRIBUTING.md', 'SECURITY.md', ...topics];

// The group `guide` of scripts/test-package.mjs follows this page's samples, in an app of their own.
const TUTORIAL = 'docs/getting-started.md';

const captures = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
const samples = (language) =>
  pages.flatMap((page) =>
    captures(read(page), new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, 'gm')).map((code) => ({ page, code })),
  );

it('has TypeScript samples that compile', () => {
  // The recipes are whole files, which recipes.test.ts compiles and runs.
  const fragments = samples('ts')
    .filter(({ page }) => page !== 'docs/guides/recipes.md' && page !== TUTORIAL)
    .map(({ page, code }, index) => ({ name: `${page}-${index}`, code }));
  expect(fragments.length).toBeGreaterThan(topics.length);
  expect(errorsInSamples(fragments, ['./app'])).toEqual([]);
}, 180_000);

const requests = samples('console').flatMap(({ page, code }) =>
  code
    .split(/^\$ /m)
    .slice(1)
    .map((exchange) => [page, ...exchange.trim().split(/\n([^]*)/, 2)]),
);

async function curl(app, command) {
  const [path] = captures(command, /^curl (?:-g )?'localhost:3000(.*?)'/g);
  const headers = Object.fromEntries(captures(command, /-H '(.*?)'/g).map((header) => header.split(': ')));
  return (await supertest(app.getHttpServer()).get(path).set(headers)).text;
}

describe('its requests, sent to the example', () => {
  let app;
  beforeAll(async () => (app = await (await createApp()).init()));
  afterAll(() => app.close());

  it.each(requests.filter(([page]) => page !== 'README.md' && page !== TUTORIAL))('%s: %s', async (_, command, shown) =>
    expect(await curl(app, command)).toBe(shown),
  );
});

describe("the README's requests, sent to its own app", () => {
  const signInAda = (request, _response, next) => {
    if (request.headers.authorization === 'Bearer ada') request.headers.authorization = JSON.stringify({ id: 1 });
    next();
  };

  it.each(requests.filter(([page]) => page === 'README.md'))('%s: %s', async (page, command, shown) => {
    const { AppModule } = run(samples('ts').find((sample) => sample.page === page).code);
    const { app } = await startApp({ imports: [AppModule], configure: (app) => app.use(signInAda) });
    expect(await curl(app, command)).toBe(shown);
  });
});

it('has every page that the source and its configuration cite', () => {
  const sources = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('ts') && file.includes('.'))
    .map((file) => join('src', file));
  const cited = [...sources, 'eslint.config.mjs'].flatMap((file) => captures(read(file), /(docs\/[\w/-]+\.md)/g));
  expect(cited.length).toBeGreaterThan(0);
  expect(cited.filter((page) => !topics.includes(page))).toEqual([]);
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
  const page = read('docs/reference/security.md');
  const citations = [...page.matchAll(/\]\(\.\.\/\.\.\/([^)]*\.ts)\):((?:,?\s+"[^"]*")+)/g)];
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
