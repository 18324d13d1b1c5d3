// CommonJS in both builds: the metadata is needed synchronously, and lives in CommonJS modules.
/* eslint-disable @typescript-eslint/no-require-imports */

function isMissing(error: unknown): boolean {
  const { code, message } = error as { code?: string; message?: string };
  return code === 'MODULE_NOT_FOUND' && /^Cannot find module ['"]class-transformer['"]/.test(message ?? '');
}

/** The installed class-transformer, if there is one. */
function installedPackage(): unknown {
  try {
    return require('class-transformer');
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

/** The storage module of every copy that is loaded: an app's packages may each bring their own. */
function storageModules(): unknown[] {
  const modules: unknown[] = [];
  try {
    modules.push(require('class-transformer/cjs/storage'));
  } catch {
    // The caller's probe tells whether that matters.
  }
  const cache = require.cache as NodeJS.Dict<NodeJS.Module> | undefined;
  for (const path of Object.keys(cache ?? {})) {
    if (/[\\/]cjs[\\/]storage\.js$/.test(path)) modules.push(cache?.[path]?.exports);
  }
  return modules;
}

export = { installedPackage, storageModules };
