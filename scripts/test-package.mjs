// Installs the package into empty apps outside the checkout, and runs e2e/package there.
import { deepStrictEqual } from 'node:assert';
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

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
function check(name, work) {
  work();
  passed++;
  console.log(`ok  ${name}`);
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

try {
  run(checkout, 'npm', ['run', 'build']);
  const [packed] = Object.values(
    JSON.parse(run(checkout, 'npm', ['pack', '--json', '--foreground-scripts=false', '--pack-destination', scratch])),
  );
  const tarball = join(scratch, packed.filename);

  check('the tarball holds only what users need', () => {
    const others = packed.files
      .map(({ path }) => path)
      .filter((path) => !/^dist\/(cjs|esm)\/.*\.(c?js|d\.c?ts)$/.test(path));
    deepStrictEqual(others.sort(), ['LICENSE', 'README.md', 'dist/esm/package.json', 'package.json']);
  });
  check('publint', () => run(checkout, 'npx', ['publint', 'run', tarball, '--strict']));
  check('are the types wrong', () => run(checkout, 'npx', ['attw', tarball]));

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

  check('a git URL', () => {
    const app = nestApp('from-git', 12, `git+${pathToFileURL(checkout)}`);
    for (const setup of ['commonjs', 'esm']) run(app, process.execPath, [compile(app, setup, 'main')]);
  });
  console.log(`${passed} passed, 0 failed`);
} finally {
  if (!process.env.KEEP_APPS) rmSync(scratch, { recursive: true, force: true });
}
