import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

const CORE = ['selection', 'policy', 'fieldset', 'mongoose', 'serialize', 'class-transformer'];
const LAYERS = [...CORE, 'nest', 'integrations'];
const INTEGRATIONS = ['orm', 'cache', 'graphql', 'swagger'];

const THROUGH_INDEX = [`^[./]+/(${CORE.join('|')})/(?!index\\.js$)`, 'Import another folder through its index.ts.'];

const forbid = (files, patterns) => ({
  files: [files],
  rules: { 'no-restricted-imports': ['error', { patterns: patterns.map(([regex, message]) => ({ regex, message })) }] },
});

export default ts.config(
  { ignores: ['dist', 'example/dist', 'test/support/prisma/client', 'test/types/cases'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] },
  },
  {
    files: ['src/**/*.{ts,cts}', 'example/src/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' },
  },
  { files: ['example/public/*.js', 'e2e/browser/*'], languageOptions: { globals: globals.browser } },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  ...LAYERS.map((layer, index) =>
    forbid(`src/${layer}/**`, [
      [
        `^(\\.\\./)+(${[...LAYERS.slice(index + 1), 'client', 'testing'].join('|')})/`,
        `Imports point up this list only: ${LAYERS.join(', ')}.`,
      ],
      ...(CORE.includes(layer) ? [['^[^.]', 'The core imports no package.']] : []),
      THROUGH_INDEX,
    ]),
  ),
  ...INTEGRATIONS.map((name) =>
    forbid(`src/integrations/${name}/**`, [
      [`^\\.\\./(${INTEGRATIONS.join('|')})/`, 'No integration imports another.'],
      THROUGH_INDEX,
    ]),
  ),
  forbid('src/{testing/**,*.ts}', [THROUGH_INDEX]),
  forbid('src/client/**', [
    ['^(?!\\.\\./selection/escape\\.js$)', 'The client runs in a browser, and imports only the escaping.'],
  ]),
);
