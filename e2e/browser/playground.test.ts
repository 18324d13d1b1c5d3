import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { createApp } from '../../example/src/app';

const executablePath =
  process.env.CHROMIUM ??
  process.env.PATH.split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))
    .find((path) => existsSync(path));

let app, url, browser, page, problems;

beforeAll(async () => {
  if (!executablePath) throw new Error('Put Chromium on the PATH, or name it in CHROMIUM.');
  app = await createApp();
  await app.listen(0, '127.0.0.1');
  url = await app.getUrl();
  browser = await chromium.launch({
    executablePath,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
    ],
  });
});
afterAll(async () => {
  await browser?.close();
  await app?.close();
});

beforeEach(async () => {
  problems = [];
  page = await browser.newPage({ viewport: { width: 1440, height: 1020 } });
  page.on('pageerror', (error) => problems.push(error.message));
  page.on(
    'request',
    (request) => /^(data|blob):/.test(request.url()) || request.url().startsWith(url) || problems.push(request.url()),
  );
  await page.goto(url);
  await shows('#body', 'hr@example.com');
});
afterEach(async () => {
  await page.close();
  expect(problems).toEqual([]);
});

const shows = (selector, hasText) => page.locator(selector).filter({ hasText }).waitFor({ timeout: 30_000 });
const text = (selector) => page.locator(selector).textContent();
const reasons = (list) =>
  page
    .locator(`${list} li`)
    .evaluateAll((items) => items.map((item) => [...item.childNodes].map((node) => node.textContent)));
const type = (selection) => page.getByLabel('Selection', { exact: true }).fill(selection);

it('opens on a request, with its URL, size, ignored fields, SQL and the matrix', async () => {
  expect(await text('#url')).toBe('GET /users?fields=id,email,phone,salary,password,articles{title}');
  expect(await text('#size')).toBe(`${Buffer.byteLength(JSON.stringify(JSON.parse(await text('#body'))))} bytes`);
  expect(await text('#ignored')).toBe('password');
  expect(await text('#sql')).toMatch(/^(?!.*password).*"salary"/s);
  expect(
    await page
      .getByRole('row', { name: /^user\.email/ })
      .getByRole('cell')
      .allTextContents(),
  ).toEqual(['no', "owner('id')", "owner('id')", "owner('id')", 'yes']);
});

const control = (name) => page.locator('#page').getByLabel(name);
const pageShown = async () => {
  const { items, total } = JSON.parse(await text('#body'));
  return [items.map(({ id }) => id), total];
};

it('filters, sorts and pages, with the rule in the SQL', async () => {
  await control('Filter by').selectOption('salary');
  await control('Operator').selectOption('gte');
  await control('Value').fill('60000');
  await control('Sort').selectOption('-salary');
  await shows('#url', 'filter[salary][gte]=60000&sort=-salary');
  // The fifth user earns 75,000, in an organisation where this viewer is no HR.
  expect(await pageShown()).toEqual([[1, 2, 4], 3]);
  expect(await text('#sql')).toMatch(/COUNT.*"orgId" COLLATE BINARY IN \(\?\) AND .*"salary" >= 60000.*\["acme"\]/);
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });

  await control('Limit').fill('2');
  await control('Offset').fill('2');
  await shows('#url', 'limit=2&offset=2');
  expect(await pageShown()).toEqual([[4], 3]);
  await control('Value').fill('a lot');
  await shows('#error', 'filter[salary] takes an integer');
});

it('finds the author of a draft only for a viewer who may read it', async () => {
  await control('Value').fill('draft');
  await shows('#url', 'filter[articles.title][contains]=draft');
  expect(await pageShown()).toEqual([[], 0]);
  await page.getByLabel('editor in acme').check();
  await shows('#body', 'Masks (draft)');
  expect(await pageShown()).toEqual([[3], 1]);
});

it('says why each field is missing or masked, and that only a demo may', async () => {
  expect(await reasons('#named')).toEqual([
    ["user.email is left out, because ['admin', owner('id')] does not grant it.", 'users 1, 2, 3, 5'],
    ["user.phone is masked, because owner('id') does not grant it.", 'users 1, 2, 3, 5'],
    ["user.salary is left out, because roleIn('orgId', 'hr') does not grant it.", 'user 5'],
    [expect.stringMatching(/^The whole article is hidden, because/), 'article 5'],
    ['The policy "user" does not list password, so nobody gets it.'],
  ]);
  expect(await text('#others')).toContain('article.notes is left out');
  expect(await text('#others')).not.toContain('commentCount');
  expect(await text('#why')).toContain('For this demo only');

  await type('name,articles.notes');
  await shows('#named', 'article.notes is left out');
  expect(await text('#others')).toContain('user.phone is masked');
  await type('name');
  await shows('#named', 'None is withheld');
});

it('follows the viewer from one organisation to another', async () => {
  await page.getByLabel('hr in globex').check();
  await shows('#body', '75000');
  expect(await text('#body')).not.toContain('91000');
  expect(await reasons('#named')).toContainEqual([expect.stringContaining('user.salary'), 'users 1, 2, 3, 4']);

  await page.getByLabel('editor in acme').check();
  await shows('#body', 'Masks (draft)');
  expect(await text('#named')).not.toContain('is hidden');
  expect(await page.locator('thead .current').allTextContents()).toEqual(['editor']);
});

it('fits a phone', async () => {
  await page.setViewportSize({ width: 375, height: 700 });
  const overflowing = await page
    .locator('html, .panel:not(.wide)')
    .evaluateAll((nodes) => nodes.filter((node) => node.scrollWidth > node.clientWidth).map((node) => node.outerHTML));
  expect(overflowing).toEqual([]);
});

it('works by keyboard alone', async () => {
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await press('Tab', 'Tab', 'ArrowDown', 'ArrowDown');
  await shows('#ignored', 'email, salary, password');
  await press('ArrowDown');
  await shows('#body', 'admin@example.com');
  // Past the selection, the page's six controls and the first field.
  await press(...Array(9).fill('Tab'), 'Space');
  await shows('#url', 'fields=id,name,email');
});

it('keeps the tree and the text in step', async () => {
  await type('id articles(body)');
  expect(await page.locator('#tree input:checked').evaluateAll((boxes) => boxes.map((box) => box.value))).toEqual([
    'id',
    'articles',
    'articles.body',
  ]);
  await page.getByLabel('articles.comments.text').check();
  await shows('#url', 'fields=id,articles{body,comments{text}}');
  await page.getByLabel('articles', { exact: true }).uncheck();
  await shows('#url', /fields=id$/);
});

it('marks a syntax error at its position', async () => {
  await type('name,articles{title)');
  await shows('#error', 'position 19');
  expect([await text('#error mark'), await text('#status')]).toEqual([')', '400']);
  await type('name');
  await shows('#status', '200');
  expect(await text('#error')).toBe('');
});

it('shows data and input as text', async () => {
  await type('articles.comments.text');
  await shows('#body', '<b>nested</b>');
  await type('<img src=x onerror=alert(1)>{');
  await shows('#error', '<img src=x');
  expect(await page.locator('main b, main img').count()).toBe(0);
});

it('links to a Swagger UI that renders', async () => {
  await page.getByRole('link', { name: 'Swagger UI' }).click();
  await shows('.opblock-summary-path >> nth=0', '/users');
});
