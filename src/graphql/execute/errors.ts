import { copyOf, withFilteredBody } from '../../nest/index.js';
import { type Dictionary, isObject } from '../../utils.js';
import { isRecord, mayShowRecord } from './records.js';
import type { ViewerScope } from './viewer-scope.js';

async function filterExtensions(extensions: unknown, scope: ViewerScope): Promise<unknown> {
  if (!isObject(extensions)) return extensions;
  if (isRecord(extensions, scope.engine)) return (await scope.filter(extensions)) ?? {};
  // Apollo takes the own keys, and sends all but `http`, which holds its status and headers.
  const { http, ...sent } = extensions;
  // They may hold what JSON can't, such as a circular cause that `formatError` takes out, so they are left alone if possible.
  if (!scope.engine.redacts && !mayShowRecord(sent, scope.engine)) return extensions;
  const filtered = await scope.filter(sent);
  return filtered === sent ? extensions : { ...(filtered as Dictionary), ...(http !== undefined && { http }) };
}

/** @param outer the errors that wrap this one, so that a circle of them ends */
async function filterParts(thrown: Error, scope: ViewerScope, outer: readonly Error[]): Promise<unknown> {
  const error = (await withFilteredBody(thrown, (body) => scope.filter(body))) as Error & Dictionary;
  const { originalError } = error;
  const wraps = originalError instanceof Error && !outer.includes(originalError);
  const parts = {
    extensions: await filterExtensions(error.extensions, scope),
    originalError: wraps ? await filterParts(originalError, scope, [...outer, thrown]) : originalError,
  };
  const changed = Object.entries(parts).filter(([key, value]) => value !== error[key]);
  return changed.length === 0 ? error : copyOf(error, Object.fromEntries(changed));
}

/** Filters what can reach a client of anything thrown: an exception's body, `extensions`, and the error that it wraps. */
export async function filterError(thrown: unknown, scope: ViewerScope): Promise<unknown> {
  try {
    if (thrown instanceof Error) return await filterParts(thrown, scope, []);
    // graphql prints anything else in a message.
    return mayShowRecord(thrown, scope.engine) ? await scope.filter(thrown) : thrown;
  } catch (cause) {
    // The filter's own error may carry records too, so only the first message is sent.
    return new Error(thrown instanceof Error ? thrown.message : 'Unexpected error value.', { cause });
  }
}

/** Filters an error just before it is sent, since a plugin or `formatError` may have put a record in it. */
export async function filterFormattedError(error: Dictionary, scope: ViewerScope): Promise<Dictionary> {
  return mayShowRecord(error, scope.engine) ? ((await scope.filter(error)) as Dictionary) : error;
}
