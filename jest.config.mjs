// This folder as a pattern, with a wildcard for each character that could be special.
const ROOT = import.meta.dirname.replaceAll('\\', '/').replace(/[^\w/]/g, '.');
const SERVICES = '<rootDir>/e2e/services/';
const BROWSER = '<rootDir>/e2e/browser/';

const swc = (isApp) => [
  '@swc/jest',
  {
    jsc: {
      target: 'es2022',
      parser: { syntax: 'typescript', decorators: true },
      transform: { legacyDecorator: true, decoratorMetadata: isApp, useDefineForClassFields: isApp },
    },
    module: { type: 'commonjs' },
  },
];

const shared = {
  resolver: '<rootDir>/test/support/resolver.cjs',
  setupFiles: ['reflect-metadata'],
  moduleFileExtensions: ['js', 'mjs', 'cjs', 'ts', 'cts', 'json', 'node'],
  modulePathIgnorePatterns: ['<rootDir>/dist/', '<rootDir>/example/dist/'],
  // Nest 12 and a few of its dependencies are ESM only, and Jest needs them as CommonJS. Mercurius calls import().
  transformIgnorePatterns: [
    '/node_modules/(?!.*(@nestjs|@seriousme|@whatwg-node|@graphql-tools|cookie|content-disposition|uuid|path-to-regexp|drizzle-orm-1|mercurius|quick-lru)/)',
    // Older versions of Nest are CommonJS already.
    '/\\.cache/nest-[^/]+/node_modules/@nestjs/[^/]+/(?!node_modules/)',
  ],
  // The library is compiled as its build is, with no decorator metadata; apps have it.
  transform: { [`^${ROOT}/src/.*\\.c?ts$`]: swc(false), '\\.[cm]?[tj]s$': swc(true) },
};

export default {
  testTimeout: 60_000,
  projects: [
    {
      ...shared,
      displayName: 'main',
      // On an older Nest, only the tests of running apps are worth repeating.
      testMatch: [`<rootDir>/${process.env.NEST_MAJOR ? 'e2e' : '{test,e2e}'}/**/*.test.ts`],
      testPathIgnorePatterns: [SERVICES, BROWSER],
    },
    {
      ...shared,
      displayName: 'encoded',
      // The suites that answer over HTTP, again with `encode: true`.
      testMatch: [
        '<rootDir>/e2e/*/*.test.ts',
        '!**/{graphql,openapi}/*',
        '!**/{limits,microservices,websockets,encode}*',
        // These test what forRoot is given, which this project changes.
        '!**/setup/{module,lost}-options*',
      ],
      testPathIgnorePatterns: [SERVICES, BROWSER],
      setupFilesAfterEnv: ['<rootDir>/e2e/support/encode-everywhere.ts'],
    },
    { ...shared, displayName: 'services', testMatch: [`${SERVICES}*.test.ts`] },
    { ...shared, displayName: 'browser', testMatch: [`${BROWSER}*.test.ts`] },
  ],
};
