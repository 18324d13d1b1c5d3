import { PolicyError } from '../errors.js';
import loader from './load.cjs';

/** Matches a line in the constructor of class-transformer's storage. Minifiers keep it, though esbuild adds a comment. */
const STORAGE = /\._excludeMetadatas\s*=\s*(\/\*[^*]*\*\/\s*)?new Map/g;
const RELATIVE_IMPORT = /\b(?:from|import) ?["'](\.\.?\/[^"']+)["']/g;
const INSTALLED = /[\\/](node_modules[\\/]|cjs[\\/]MetadataStorage\.js$)/;

function orNothing<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch {
    return undefined;
  }
}

/** The app's own code: the main file, what that imports, and the CommonJS files that are loaded. */
function* sourcesOfApp(require: NodeJS.Require): Generator<[file: string, source: string]> {
  const fs = process.getBuiltinModule('node:fs');
  const path = process.getBuiltinModule('node:path');
  const main = orNothing(() => require.resolve(process.argv[1] ?? ''));
  const loaded = Object.keys(require.cache).filter((file) => !INSTALLED.test(file));
  const files = new Set(main === undefined ? loaded : [main, ...loaded]);
  for (const file of files) {
    const source = orNothing(() => fs.readFileSync(file, 'latin1')) ?? '';
    yield [file, source];
    for (const [, chunk = ''] of source.matchAll(RELATIVE_IMPORT)) files.add(path.resolve(file, '..', chunk));
  }
}

let isChecked = false;

/**
 * A copy of class-transformer that is bundled apart from this library keeps its metadata where
 * nothing can reach it, and leaves no trace at run time. So it is looked for in the app's text.
 */
export function assertNoCopyOutOfReach(): void {
  const require = isChecked ? undefined : loader.nodeRequire();
  if (!require) return;
  for (const [file, source] of sourcesOfApp(require)) {
    if ((source.match(STORAGE)?.length ?? 0) <= loader.bundledStorageCount()) continue;
    throw new PolicyError(
      `${file} has a copy of class-transformer bundled into it whose metadata can't be read, so @Exclude() would not hold. ` +
        'Mark class-transformer as external, or bundle a single copy of it together with nestjs-fieldsets.',
    );
  }
  isChecked = true;
}
