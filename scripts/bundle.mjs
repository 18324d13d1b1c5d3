// Bundles a compiled app as its owner would, with esbuild or webpack.
import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { promisify } from 'node:util';
import esbuild from 'esbuild';
import webpack from 'webpack';

/** Nest imports these only when they are used, and a bundler must be told to do without them. */
const OPTIONAL = /^(@nestjs\/(microservices|websockets|platform-socket\.io)|class-validator|class-transformer)(\/|$)/;

function isMissingOptional(request, entry) {
  const name = OPTIONAL.exec(request)?.[1];
  return name !== undefined && !existsSync(join(entry, '../../node_modules', name));
}

const isPackage = (request) => !request.startsWith('.') && !isAbsolute(request) && !isBuiltin(request);

function withEsbuild(entry, outfile, { format, minify, mainFields, isExternal, isLeftOut }) {
  const externals = {
    name: 'externals',
    setup: (build) =>
      build.onResolve({ filter: /^[^.]/ }, ({ path, importer }) =>
        isExternal(path) || isLeftOut(path, importer) ? { path, external: true } : undefined,
      ),
  };
  // The CommonJS packages in an ESM bundle need a `require` for Node's own modules.
  const banner =
    "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);";
  return esbuild.build({
    entryPoints: [entry],
    outfile,
    bundle: true,
    platform: 'node',
    format,
    minify,
    mainFields,
    banner: format === 'esm' ? { js: banner } : {},
    plugins: [externals],
    logLevel: 'error',
  });
}

async function withWebpack(entry, outfile, { format, minify, mainFields, isExternal, isLeftOut }) {
  const isEsm = format === 'esm';
  const stats = await promisify(webpack)({
    entry,
    mode: 'production',
    target: 'node20',
    output: { path: dirname(outfile), filename: basename(outfile), module: isEsm },
    experiments: { outputModule: isEsm },
    optimization: { minimize: minify },
    resolve: mainFields ? { mainFields } : {},
    // A `require` must stay one: as an `import`, it would no longer be optional.
    externals: async ({ request, dependencyType }) =>
      isExternal(request)
        ? `${isEsm && dependencyType === 'esm' ? 'module-import' : 'node-commonjs'} ${request}`
        : undefined,
    plugins: [new webpack.IgnorePlugin({ checkResource: isLeftOut })],
  });
  if (stats.hasErrors()) throw new Error(stats.toString('errors-only'));
}

/** Gives the bundle's file. `only` matches the packages to take in, where that is not all of them. */
export async function bundle(entry, folder, { tool, format, minify = false, mainFields, only }) {
  const outfile = join(folder, format === 'esm' ? 'main.mjs' : 'main.cjs');
  await { esbuild: withEsbuild, webpack: withWebpack }[tool](entry, outfile, {
    format,
    minify,
    mainFields,
    isExternal: (request) => only !== undefined && isPackage(request) && !only.test(request),
    // This library's own optional imports must need no such help.
    isLeftOut: (request, importer) => !importer.includes('nestjs-fieldsets') && isMissingOptional(request, entry),
  });
  return outfile;
}
