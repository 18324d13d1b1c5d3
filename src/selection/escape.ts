/** Writes a name so that it parses back as that one name. */
export function escapeName(name: string): string {
  return name === '*' ? '\\*' : name.replace(/^-|[\s,./{}()\\]/g, '\\$&');
}

/** Splits at dots that no backslash escapes. A path is often a client's text, so nothing here throws. */
export function namesOfPath(path: unknown): string[] | undefined {
  if (typeof path !== 'string') return undefined;
  const names = [''];
  for (const [token] of path.matchAll(/\\[^]|[^]/g)) {
    if (token === '.') names.push('');
    else names[names.length - 1] += token.slice(-1);
  }
  return names.includes('') ? undefined : names;
}
