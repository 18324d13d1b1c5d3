import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { compile } from '../support/type-check';

it('accepts the right programs in cases/, and refuses those that are marked wrong', () => {
  const folder = join(__dirname, 'cases');
  expect(compile(readdirSync(folder).map((file) => join(folder, file))).errors()).toEqual([]);
}, 180_000);
