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
  page = await browser.newPage({ viewport: { width: 1440, height: 890 } });
  page.on('pageerror', (error) => problems.push(error.message));
  page.on(
    'request',
    (request) => /^(data|blob):/.test(request.url()) || request.url().startsWith(url) || problems.push(request.url()),
  );
  await page.goto(url);
  await shows('#body', 'member@example.com');
});
afterEach(async () => {
  await page.close();
  expect(problems).toEqual([]);
});

const shows = (selector, hasText) => page.locator(selector).filter({ hasText }).waitFor({ timeout: 15_000 });
const text = (selector) => page.locator(selector).textContent();
const type = (selection) => page.getByLabel('Selection').fill(selection);

it('opens on a request, with its URL, savings, ignored fields, SQL and the matrix', async () => {
  expect(await text('#url')).toBe('GET /users?fields=name,email,password,articles{title}');
  expect(await text('#saved')).toMatch(/^\d+ bytes, \d+ saved \(\d+%\)$/);
  expect(await text('#ignored')).toBe('password');
  expect(await text('#sql')).toMatch(/^(?!.*password).*"firstName"/s);
  expect(
    await page
      .getByRole('row', { name: /^user\.email/ })
      .getByRole('cell')
      .allTextContents(),
  ).toEqual(['no', 'per record', 'per record', 'yes']);
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
});

it('works by keyboard alone', async () => {
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await press('Tab', 'Tab', 'ArrowLeft');
  await shows('#ignored', 'email, password');
  await press('ArrowRight', 'ArrowRight', 'ArrowRight');
  await shows('#body', 'admin@example.com');
  await press('Tab', 'Tab', 'Space');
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
