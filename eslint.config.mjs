import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

const CORE = ['selection', 'policy', 'fieldset', 'serialize'];
const INTEGRATIONS = ['class-transformer', 'orm', 'cache', 'graphql', 'swagger'];

const forbid = (files, regex, message) => ({
  files: [files],
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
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
  ...CORE.map((layer, index) =>
    forbid(
      `src/${layer}/**`,
      `^[^.]|^\\.\\./(${[...CORE.slice(index + 1), 'nest', 'integrations', 'client', 'testing'].join('|')})/`,
      `The core imports no package, and imports point up this list only: ${CORE.join(', ')}.`,
    ),
  ),
  ...INTEGRATIONS.map((name) =>
    forbid(`src/integrations/${name}/**`, `^\\.\\./(${INTEGRATIONS.join('|')})/`, 'No integration imports another.'),
  ),
  forbid(
    'src/client/**',
    '^(?!\\.\\./selection/escape\\.js$)',
    'The client runs in a browser, and imports only the escaping.',
  ),
);
