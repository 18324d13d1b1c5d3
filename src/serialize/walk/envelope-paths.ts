import { PolicyError } from '../../errors.js';
import { toList } from '../../utils.js';

/** The option `at`, parsed: the paths at which an envelope may have its records. The first that exists wins. */
export type Paths = readonly (readonly string[])[];

/** There is no envelope. */
export const AT_ROOT: Paths = [[]];

export function splitPaths(at: unknown): Paths {
  if (at === undefined) return AT_ROOT;
  const paths = toList(at).map(splitPath);
  if (paths.length === 0) throw badPath();
  return paths;
}

function splitPath(path: unknown): string[] {
  if (typeof path !== 'string') throw badPath();
  const names = path === '' ? [] : path.split('.');
  if (names.includes('')) throw badPath();
  return names;
}

function badPath(): PolicyError {
  return new PolicyError("`at` must be a dotted path, such as 'page.items', or a list of them.");
}
