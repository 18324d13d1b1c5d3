import { printUnknown, type UnknownPath } from '../../../fieldset/index.js';

/** What an Express response and a Fastify reply have in common, or nearly. */
export interface HttpResponse {
  readonly statusCode: number;
  readonly headersSent?: boolean;
  readonly raw?: { readonly headersSent: boolean };
  getHeader(name: string): unknown;
  setHeader?(name: string, value: string): unknown;
  header(name: string, value: string): unknown;
  removeHeader(name: string): unknown;
}

export function setHeader(response: HttpResponse, name: string, value: string): void {
  if ((response.raw ?? response).headersSent) return;
  if (response.setHeader) response.setHeader(name, value);
  else response.header(name, value);
}

export function appendVary(response: HttpResponse, names: readonly string[]): void {
  if (names.length === 0) return;
  const current = response.getHeader('vary') as string | string[] | undefined;
  const own = names.join(', ');
  if (current === own) return;
  if (current === undefined) return setHeader(response, 'Vary', own);

  const listed = String(current)
    .toLowerCase()
    .split(',')
    .map((name) => name.trim());
  const missing = listed.includes('*') ? [] : names.filter((name) => !listed.includes(name.toLowerCase()));
  if (missing.length > 0) setHeader(response, 'Vary', [current, missing].flat().join(', '));
}

export function keepPrivate(response: HttpResponse): void {
  if (response.getHeader('cache-control') === undefined) setHeader(response, 'Cache-Control', 'private');
}

const MAX_IGNORED_BYTES = 1024;

/** A client's text stays text: nothing but unreserved characters reaches the header. */
function percentEncode(name: string): string {
  const hex = (byte: number): string => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`;
  return name.replace(/[^\w~-]+/g, (run) => Array.from(new TextEncoder().encode(run), hex).join(''));
}

export function reportIgnored(response: HttpResponse, paths: readonly UnknownPath[]): void {
  let header = '';
  for (const path of paths) {
    const longer = `${header}${header && ', '}${printUnknown(path, percentEncode)}`;
    if (longer.length > MAX_IGNORED_BYTES) break;
    header = longer;
  }
  if (header !== '') setHeader(response, 'Ignored-Fields', header);
}

/** Where a preference is given twice, the first counts (RFC 7240). */
export function prefersStrict(prefer: unknown): boolean {
  if (typeof prefer !== 'string') return false;
  // A quoted value may hold anything, commas included.
  const preferences = prefer.match(/(?:"(?:\\.|[^"\\])*"?|[^,"])+/g) ?? [];
  const handling = preferences.find((preference) => /^\s*handling\s*(?:$|[=;])/i.test(preference));
  return /^\s*handling\s*=\s*"?strict"?\s*(?:$|;)/i.test(handling ?? '');
}
