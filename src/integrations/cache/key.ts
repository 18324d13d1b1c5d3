import { createHash } from 'node:crypto';
import { isObject } from '../../language.js';
import type { Exchange } from '../../nest/exchange.js';
import { idText, isSignedIn } from '../../policy/index.js';

/** Change it with the key's parts or the entry's format: old entries are then simply never read. */
const PREFIX = 'fieldsets:v1:';

const textOf = (value: unknown): unknown =>
  typeof value === 'bigint' ? String(value) : isObject(value) ? (idText(value) ?? value) : value;

/** The key of this viewer's response, or undefined if the viewer can't be told from others. */
export function cacheKeyOf(
  { viewer, route, selection, plan }: Exchange,
  resource: readonly unknown[],
): string | undefined {
  const id = idText(viewer.id);
  if (id === undefined && isSignedIn(viewer)) return undefined;

  // What an app adds to its viewers, such as a tenant, tells apart two that share an id.
  const additions = Object.entries(viewer).filter(([key]) => !['id', 'roles', 'user'].includes(key));
  const who = [
    id,
    viewer.roles.map(String).sort(),
    textOf(plan.role),
    additions.map(([key, value]) => [key, textOf(value)]),
  ];
  try {
    const parts = JSON.stringify([route.name, resource, selection.canonical(), who]);
    return PREFIX + createHash('sha256').update(parts).digest('base64url');
  } catch {
    return undefined;
  }
}
