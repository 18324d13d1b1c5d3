// Installs the package into empty apps outside the checkout, and runs e2e/package there.
// Arguments name the groups to run, as in `npm run test:package -- bundles`. With none, all run.
import { deepStrictEqual, throws } from 'node:assert';
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { bundle } from './bundle.mjs';
import { followGuide } from './follow-guide.mjs';

const checkout = resolve('.');
const scratch = mkdtempSync(join(tmpdir(), 'fieldsets-package-'));

const PEERS = {
  10: '@nestjs/swagger@8 @nestjs/cache-manager@2 cache-manager@5 @nestjs/graphql@12 @nestjs/apollo@12 @apollo/server@4 @as-integrations/fastify@2 @nestjs/mapped-types@2',
  11: '@nestjs/swagger@11 @nestjs/cache-manager@3 cache-manager@7 @nestjs/graphql@13 @nestjs/apollo@13 @apollo/server@5 @as-integrations/fastify@3 @nestjs/mapped-types@2 jest@30',
  12: '@nestjs/swagger@12 @nestjs/cache-manager@12 cache-manager@7 @nestjs/graphql@14 @nestjs/apollo@14 @apollo/server@5 @as-integrations/fastify@3 @nestjs/mapped-types@12',
};

// What `nest new` writes, less the options that don't bear on a dependency.
const NEST_DEFAULTS = {
  target: 'ES2023',
  declaration: true,
  emitDecoratorMetadata: true,
  experimentalDecorators: true,
  esModuleInterop: true,
  skipLibCheck: true,
  strict: true,
  types: ['node'],
};
const NODENEXT = { module: 'nodenext', moduleResolution: 'nodenext', isolatedModules: true };
const SETUPS = {
  commonjs: { type: 'commonjs', options: NODENEXT },
  esm: { type: 'module', options: NODENEXT },
  node10: { type: 'commonjs', options: { module: 'commonjs', moduleResolution: 'node10', ignoreDeprecations: '6.0' } },
};

function run(cwd, command, args, env = {}) {
  const result = spawnSync(command, args, { cwd, env: { ...process.env, ...env }, encoding: 'utf8', timeout: 900_000 });
  if (result.status !== 0)
    throw new Error(
      `${command} ${args.join(' ')} failed in ${cwd}:\n${result.stdout}${result.stderr}${result.error ?? ''}`,
    );
  return result.stdout;
}

let passed = 0;
function pass(name) {
  passed++;
  console.log(`ok  ${name}`);
}

function check(name, work) {
  work();
  pass(name);
}

const install = (app, packages) => run(app, 'npm', ['install', '--prefer-offline', '--loglevel=error', ...packages]);

function emptyApp(name, packages) {
  const app = join(scratch, name);
  mkdirSync(app);
  writeFileSync(join(app, 'package.json'), '{ "private": true }');
  install(app, packages);
  return app;
}

function nestApp(name, nest, source) {
  const own = ['common', 'core', 'platform-express'].map((part) => `@nestjs/${part}@${nest}`);
  const app = emptyApp(name, [source, ...own, 'rxjs', 'reflect-metadata', 'typescript@6', '@types/node@20']);
  cpSync('e2e/package', app, { recursive: true });
  return app;
}

/** Compiles one fixture in a folder of its own, and gives the program. */
function compile(app, setup, fixture) {
  const folder = join(app, `${setup}-${fixture}`);
  cpSync(join(app, `${fixture}.ts`), join(folder, 'main.ts'));
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ type: SETUPS[setup].type }));
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ compilerOptions: { ...NEST_DEFAULTS, ...SETUPS[setup].options } }),
  );
  run(folder, process.execPath, [join(app, 'node_modules/typescript/bin/tsc')]);
  return join(folder, 'main.js');
}

function checkTarball(tarball, packed) {
  check('the tarball holds only what users need', () => {
    const others = packed.files
      .map(({ path }) => path)
      .filter((path) => !/^dist\/(cjs|esm)\/.*\.(c?js|d\.c?ts)$/.test(path));
    deepStrictEqual(others.sort(), ['LICENSE', 'README.md', 'dist/esm/package.json', 'package.json']);
  });
  check('publint', () => run(checkout, 'npx', ['publint', 'run', tarball, '--strict']));
  check('are the types wrong', () => run(checkout, 'npx', ['attw', tarball]));
}

function checkVersions(tarball) {
  const nodes = [20, 22, 24].map((major) => ({
    major,
    path: join(emptyApp(`node-${major}`, [`node@${major}`]), 'node_modules/node/bin/node'),
  }));

  for (const nest of [10, 11, 12]) {
    const app = nestApp(`nest-${nest}`, nest, tarball);
    for (const setup of Object.keys(SETUPS)) {
      const program = compile(app, setup, 'main');
      for (const { major, path } of nodes)
        check(`Nest ${nest}, ${setup}, Node ${major}, no optional peer`, () => run(app, path, [program]));
    }
    check(`Nest ${nest}: both builds at once`, () => run(app, process.execPath, ['both-builds.mjs']));
    check(`Nest ${nest}: code generation forbidden`, () =>
      run(app, process.execPath, ['--disallow-code-generation-from-strings', 'both-builds.mjs']),
    );

    const platforms = ['platform-fastify', 'platform-ws', 'websockets'].map((part) => `@nestjs/${part}@${nest}`);
    install(app, [...platforms, ...PEERS[nest].split(' '), 'class-transformer', 'graphql@16', 'ws', '@types/ws']);
    for (const setup of ['commonjs', 'esm']) {
      check(`Nest ${nest}, ${setup}, with the optional peers`, () =>
        run(app, process.execPath, [compile(app, setup, 'peers')]),
      );
    }
    if (nest !== 11) continue;
    check("a user's Jest", () => run(app, 'npx', ['jest', '--testMatch', '**/user.spec.cjs']));
    check('other copies and builds of class-transformer', () => run(app, process.execPath, ['second-transformer.cjs']));
  }
}

function checkGit() {
  check('a git URL', () => {
    const app = nestApp('from-git', 12, `git+${pathToFileURL(checkout)}`);
    for (const setup of ['commonjs', 'esm']) run(app, process.execPath, [compile(app, setup, 'main')]);
  });
}

const WHOLE_BUNDLES = [
  { tool: 'esbuild', format: 'cjs' },
  { tool: 'esbuild', format: 'cjs', minify: true },
  { tool: 'esbuild', format: 'esm', minify: true },
  { tool: 'webpack', format: 'cjs' },
  { tool: 'webpack', format: 'esm', minify: true },
];
const BINDINGS = ['module', 'option', 'drop-in'];

async function checkBundles(tarball) {
  const app = nestApp('bundles', 12, tarball);
  const describe = ({ tool, format, minify }) => `${tool}, ${format}${minify ? ', minified' : ''}`;
  const start = (program, ...args) => run(scratch, process.execPath, [program, ...args]);
  // No node_modules is within reach of a bundle that is put beside the app.
  const beside = () => mkdtempSync(join(scratch, 'bundle-'));
  const inside = () => mkdtempSync(join(app, 'bundle-'));
  const compileAll = (fixture) => ({ cjs: compile(app, 'commonjs', fixture), esm: compile(app, 'esm', fixture) });

  const plain = compileAll('main');
  for (const how of WHOLE_BUNDLES) {
    const program = await bundle(plain[how.format], beside(), how);
    check(`${describe(how)}: the whole app, without class-transformer`, () => start(program));
  }

  install(app, [
    'class-transformer',
    '@nestjs/mongoose@12',
    'mongoose@9',
    '@nestjs/cache-manager@12',
    'cache-manager@7',
  ]);
  const decorated = compileAll('decorated');
  const filters = (program) => BINDINGS.forEach((binding) => start(program, binding));
  const stops = (program) =>
    BINDINGS.forEach((binding) => throws(() => start(program, binding), /has a copy of class-transformer bundled/));

  for (const how of WHOLE_BUNDLES) {
    const program = await bundle(decorated[how.format], beside(), how);
    check(`${describe(how)}: the whole app, with class-transformer`, () => filters(program));
  }

  const parts = [
    ['the es2015 builds', filters, { only: /^(nestjs-fieldsets|class-transformer)/, mainFields: ['es2015', 'main'] }],
    ['only this library', filters, { only: /^nestjs-fieldsets/ }],
    ['only class-transformer stops the boot', stops, { only: /^class-transformer/ }],
    ['only class-transformer, minified, stops the boot', stops, { only: /^class-transformer/, minify: true }],
  ];
  for (const [name, outcome, options] of parts) {
    for (const how of ['esbuild', 'webpack'].flatMap((tool) => ['cjs', 'esm'].map((format) => ({ tool, format })))) {
      const program = await bundle(decorated[how.format], inside(), { ...how, ...options });
      check(`${describe(how)}: ${name}`, () => outcome(program));
    }
  }

  const cjs = { tool: 'esbuild', format: 'cjs' };
  const documents = await bundle(compile(app, 'commonjs', 'documents'), beside(), { ...cjs, minify: true });
  check('Mongoose documents find their classes in a minified bundle', () => start(documents));

  const audited = await bundle(compile(app, 'commonjs', 'audited'), beside(), { ...cjs, minify: true });
  check("the audit knows Nest's interceptors in a minified bundle", () => start(audited));

  // The app's entities get a copy of their own, and this library keeps the one above.
  cpSync(join(app, 'node_modules/class-transformer'), join(decorated.cjs, '../node_modules/class-transformer'), {
    recursive: true,
  });
  const twice = await bundle(decorated.cjs, beside(), cjs);
  check('a second copy of class-transformer in a whole bundle stops the boot', () => stops(twice));
}

function checkGuide(tarball) {
  const folder = join(scratch, 'guide');
  cpSync(tarball, join(folder, basename(tarball)));
  return followGuide('docs/getting-started.md', folder, (command) => pass(`getting started: ${command}`));
}

const GROUPS = {
  tarball: checkTarball,
  guide: checkGuide,
  versions: checkVersions,
  bundles: checkBundles,
  git: checkGit,
};

try {
  const groups = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GROUPS);
  const unknown = groups.find((group) => !Object.hasOwn(GROUPS, group));
  if (unknown) throw new Error(`There is no group "${unknown}". The groups are ${Object.keys(GROUPS).join(', ')}.`);

  run(checkout, 'npm', ['run', 'build']);
  const [packed] = Object.values(
    JSON.parse(run(checkout, 'npm', ['pack', '--json', '--foreground-scripts=false', '--pack-destination', scratch])),
  );
  for (const group of groups) await GROUPS[group](join(scratch, packed.filename), packed);
  console.log(`${passed} passed, 0 failed`);
} finally {
  if (!process.env.KEEP_APPS) rmSync(scratch, { recursive: true, force: true });
}
