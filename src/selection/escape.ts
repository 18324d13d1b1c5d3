/** Writes a name so that it parses back as that one name. */
export function escapeName(name: string): string {
  return name === '*' ? '\\*' : name.replace(/^-|[\s,./{}()\\]/g, '\\$&');
}
