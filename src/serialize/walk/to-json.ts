// A `toJSON` turns records into plain data, which no policy covers. These two functions keep that from leaking.
import { jsonWithRecords, type ObjectKind } from '../../records/index.js';
import { type HasToJson, isThenable } from '../../utils.js';
import type { WriteState } from '../write-state.js';
import { describePath, type Key, type ResponsePath } from './response-path.js';

/** Calls `toJSON`. That of an ORM's object flattens the records inside it, so those are put back. */
export function jsonOf(value: HasToJson, kind: ObjectKind, state: WriteState, key: Key): unknown {
  const name = String(key ?? '');
  const flattens = kind.orm !== undefined || kind.tag === 'wrapper' || kind.tag === 'map';
  return flattens ? jsonWithRecords(value, state.response.kinds, name) : value.toJSON(name);
}

/** Calls `next`, unless `json`, which came from `source.toJSON()`, holds a copy of something hidden from this viewer. */
export function unlessCopied(
  source: object,
  json: object,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
  next: () => unknown,
): unknown {
  const check = state.copies.after(source);
  if (!check) return next();
  const fix = 'Return the instance itself from toJSON(), or give the class that has the toJSON() a policy.';
  const checked = check(json, `The toJSON() of ${describePath(parent, key)}`, fix);
  return isThenable(checked) ? state.scheduler.defer(checked, parent, key, next) : next();
}
