import { createHash } from 'node:crypto';
import { isDate, isMap, isSet } from 'node:util/types';
import type { ExecutionContext } from '@nestjs/common';
import { type Exchange, type HttpRequest, metadata } from '../nest/index.js';
import { idText, isSignedIn } from '../policy/index.js';
import { isObject, isPlainObject } from '../utils.js';

/** Change it with the key's parts or the entry's format: old entries are then simply never read. */
const PREFIX = 'fieldsets:v3:';

const MAX_DEPTH = 16;

/** Thrown for a value whose state can't be read in full. */
class Opaque extends Error {}

/** JSON that differs wherever two values do. It throws for one that could hide a difference, such as an instance. */
function describe(value: unknown, depth: number): unknown {
  if (typeof value === 'function' || typeof value === 'symbol' || depth > MAX_DEPTH) throw new Opaque();
  if (!isObject(value)) return `${typeof value}:${value as string}`;

  const all = (items: Iterable<unknown>): unknown[] => Array.from(items, (item) => describe(item, depth + 1));
  if (Array.isArray(value)) return ['list', all(value)];
  if (isSet(value)) return ['set', all(value)];
  if (isMap(value)) return ['map', all(value)];
  if (isDate(value)) return ['date', value.getTime()];
  if (isPlainObject(value)) return ['object', all(Reflect.ownKeys(value).map((key) => [key, value[key as string]]))];
  if (ArrayBuffer.isView(value) || 'toHexString' in value) return ['id', idText(value)];
  throw new Opaque();
}

/**
 * Describes all that the viewer holds, apart from `user`. Gives undefined if that can't tell it from every other
 * viewer.
 */
export function describeViewer({ viewer, user, role }: Exchange): unknown {
  const id = idText(viewer.id);
  // The getters of a viewer's class could read anything.
  if ((id === undefined && (user || isSignedIn(viewer))) || !isPlainObject(viewer)) return undefined;
  try {
    // The role that serializer services get may be an entity, whose name is among the roles.
    const primary = isObject(role) && !Array.isArray(role) ? { ...role } : role;
    return describe([{ ...viewer, id, roles: viewer.roles.map(String).sort(), user: undefined }, primary], 0);
  } catch (error) {
    if (error instanceof Opaque) return undefined;
    throw error;
  }
}

/** Two handlers can share a name and a URL, in controllers for different versions or hosts. */
function describeHandler(context: ExecutionContext, { route }: Exchange): unknown {
  const targets = [context.getClass(), context.getHandler()];
  const routing = targets.flatMap((target) =>
    ['path', '__version__', 'host'].map((key) => [metadata(key, target)].flat().map(String)),
  );
  // The host counts only where the controller routes by it, so that servers under different names share other entries.
  const { headers, hostname } = context.getArgByIndex<HttpRequest>(0);
  return [route.name, routing, metadata('host', context.getClass()) ? [headers.host, hostname] : undefined];
}

export function cacheKeyOf(context: ExecutionContext, exchange: Exchange, resource: string, viewer: unknown): string {
  const parts = [describeHandler(context, exchange), resource, exchange.selection.canonical(), exchange.page, viewer];
  return PREFIX + createHash('sha256').update(JSON.stringify(parts)).digest('base64url');
}
