import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

// The folders of src/, from the bottom up. docs/internals/architecture.md says what each is for.
const CORE = ['selection', 'policy', 'fieldset', 'records', 'serialize', 'class-transformer'];
const LAYERS = [...CORE, 'nest'];
const FEATURES = ['database', 'cache', 'graphql', 'swagger', 'testing', 'client'];
const ORMS = ['typeorm', 'prisma', 'drizzle', 'mongoose'];

const anyOf = (names) => `(${names.join('|')})`;
const folders = (names) => `^(\\.\\./)+${anyOf(names)}/`;

const THROUGH_INDEX = [`${folders(LAYERS)}(?!index\\.js$)`, 'Import another folder through its index.ts.'];
const NO_PACKAGE = ['^[^.]', 'This folder imports no package.'];
const noOtherFeature = (name) => [
  folders([...FEATURES.filter((other) => other !== name), 'entry']),
  'No feature imports another.',
];

const forbid = (files, patterns) => ({
  files: [files],
  rules: { 'no-restricted-imports': ['error', { patterns: patterns.map(([regex, message]) => ({ regex, message })) }] },
});

const DATABASE = [noOtherFeature('database'), [folders(['nest']), 'Queries need no Nest.'], NO_PACKAGE, THROUGH_INDEX];

export default ts.config(
  { ignores: ['dist', 'example/dist', 'test/support/prisma/*client', 'test/types/cases', 'test/types/generated'] },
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
        folders([...LAYERS.slice(index + 1), ...FEATURES, 'entry']),
        `A folder imports only those before it in this list: ${LAYERS.join(', ')}.`,
      ],
      ...(CORE.includes(layer) ? [NO_PACKAGE] : []),
      THROUGH_INDEX,
    ]),
  ),
  ...FEATURES.map((name) => forbid(`src/${name}/**`, [noOtherFeature(name), THROUGH_INDEX])),
  forbid('src/database/**', DATABASE),
  ...ORMS.map((orm) => forbid(`src/database/${orm}/**`, [...DATABASE, [folders(ORMS), 'No adapter imports another.']])),
  forbid('src/client/**', [
    ['^(?!\\.\\./selection/escape\\.js$)', 'The client runs in a browser, and imports only the escaping.'],
  ]),
);
