// CommonJS in both builds: the metadata is needed synchronously, and lives in CommonJS modules.
// Each `require` names its module outright, inside a `try`: a bundler then includes it if it is installed, and goes on if not.
/* eslint-disable @typescript-eslint/no-require-imports */

/** How Node and webpack say that the package is missing, and how esbuild's ESM output says it. */
const MISSING = /^(Cannot find module|Dynamic require of) ['"]class-transformer['"]/;

const BUILDS = ['cjs', 'esm5', 'esm2015'] as const;

/** The installed class-transformer, if there is one. */
function installedPackage(): unknown {
  try {
    return require('class-transformer');
  } catch (error) {
    if (MISSING.test((error as Error).message)) return undefined;
    throw error;
  }
}

function storageOfBuild(build: (typeof BUILDS)[number]): unknown {
  try {
    if (build === 'cjs') return require('class-transformer/cjs/storage.js');
    if (build === 'esm5') return require('class-transformer/esm5/storage.js');
    return require('class-transformer/esm2015/storage.js');
  } catch {
    // `assertReadable` finds out whether this build was needed.
    return undefined;
  }
}

function executorOfBuild(build: (typeof BUILDS)[number]): unknown {
  try {
    if (build === 'cjs') return require('class-transformer/cjs/TransformOperationExecutor.js');
    if (build === 'esm5') return require('class-transformer/esm5/TransformOperationExecutor.js');
    return require('class-transformer/esm2015/TransformOperationExecutor.js');
  } catch {
    return undefined;
  }
}

/** Node's own `require`, which a bundler leaves alone. Other runtimes may have none. */
function nodeRequire(): NodeJS.Require | undefined {
  return globalThis.process?.getBuiltinModule?.('node:module').createRequire(process.execPath);
}

/** The storage module of every copy that is loaded from a file of its own: an app's packages may each bring one. */
function separateStorageModules(): unknown[] {
  // Jest keeps a cache of its own, and so does webpack.
  const caches = new Set([nodeRequire()?.cache, module.filename ? require.cache : undefined]);
  return [...caches].flatMap((cache = {}) =>
    Object.keys(cache).flatMap((path) =>
      /[\\/]cjs[\\/]storage\.js$/.test(path) ? [cache[path]?.exports as unknown] : [],
    ),
  );
}

let loaded: { bundled: unknown[]; main: unknown } | undefined;

/** A bundler may give the app any of the three builds, each with a storage of its own. Node can load only one. */
function loadStorages(): NonNullable<typeof loaded> {
  if (loaded) return loaded;
  const main = storageOfBuild('cjs');
  const isBundled = main !== undefined && !module.filename && !separateStorageModules().includes(main);
  return (loaded = { main, bundled: isBundled ? [main, storageOfBuild('esm5'), storageOfBuild('esm2015')] : [] });
}

function storageModules(): unknown[] {
  const { main, bundled } = loadStorages();
  return [main, ...bundled, ...separateStorageModules()];
}

/** How many of class-transformer's storages were bundled along with this file. */
function bundledStorageCount(): number {
  return loadStorages().bundled.filter(Boolean).length;
}

/** The `TransformOperationExecutor` of the build that owns one of these storages, if that build is within reach. */
function executorOf(storages: readonly unknown[]): unknown {
  const { main, bundled } = loadStorages();
  const modules = (bundled.length > 0 ? bundled : [main]) as ({ defaultMetadataStorage?: unknown } | undefined)[];
  const build = BUILDS[modules.findIndex((one) => storages.includes(one?.defaultMetadataStorage))];
  return build && (executorOfBuild(build) as { TransformOperationExecutor?: unknown })?.TransformOperationExecutor;
}

export = { installedPackage, executorOf, storageModules, bundledStorageCount, nodeRequire };
