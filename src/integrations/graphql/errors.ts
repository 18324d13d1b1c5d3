import { type Dictionary, isObject } from '../../language.js';
import { copyOf, withFilteredBody } from '../../nest/index.js';
import { holdsRecords, isRecord } from './records.js';
import type { Visit } from './visit.js';

async function filterExtensions(extensions: unknown, visit: Visit): Promise<unknown> {
  if (!isObject(extensions)) return extensions;
  if (isRecord(extensions, visit.engine)) return (await visit.filter(extensions)) ?? {};
  // Apollo takes the own keys, and sends all but `http`, which holds its status and headers.
  const { http, ...sent } = extensions;
  // They may hold anything, such as a circular cause, for `formatError` to take out.
  if (!visit.engine.redacts && !holdsRecords(sent, visit.engine)) return extensions;
  const filtered = await visit.filter(sent);
  return filtered === sent ? extensions : { ...(filtered as Dictionary), ...(http !== undefined && { http }) };
}

async function filterParts(thrown: Error, visit: Visit, outer: readonly Error[]): Promise<unknown> {
  const error = (await withFilteredBody(thrown, (body) => visit.filter(body))) as Error & Dictionary;
  const { originalError } = error;
  const wraps = originalError instanceof Error && !outer.includes(originalError);
  const parts = {
    extensions: await filterExtensions(error.extensions, visit),
    originalError: wraps ? await filterParts(originalError, visit, [...outer, thrown]) : originalError,
  };
  const changed = Object.entries(parts).filter(([key, value]) => value !== error[key]);
  return changed.length === 0 ? error : copyOf(error, Object.fromEntries(changed));
}

/** Filters what can reach a client of anything thrown: an exception's body, `extensions`, and the error that it wraps. */
export async function filterError(thrown: unknown, visit: Visit): Promise<unknown> {
  try {
    if (thrown instanceof Error) return await filterParts(thrown, visit, []);
    // graphql prints anything else in a message.
    return holdsRecords(thrown, visit.engine) ? await visit.filter(thrown) : thrown;
  } catch (cause) {
    // This failure may carry records too.
    return new Error(thrown instanceof Error ? thrown.message : 'Unexpected error value.', { cause });
  }
}

/** An error as it is about to be sent, where a plugin or `formatError` may have put a record in it. */
export async function filterFormattedError(error: Dictionary, visit: Visit): Promise<Dictionary> {
  return holdsRecords(error, visit.engine) ? ((await visit.filter(error)) as Dictionary) : error;
}
