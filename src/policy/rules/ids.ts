import { isObject } from '../../utils.js';
import { idText } from '../viewer.js';
import { isObjectId } from './values.js';

/** The ids that a value at the end of a path stands for, as text. None, if it can't be taken for an id. */
export function idsOf(value: unknown): string[] {
  // A record counts by its id alone, as its string form may be a name. An ObjectId has an `id` too, but is one itself.
  const own = isObject(value) && !isObjectId(value) ? [value.id, value._id].filter((id) => id !== undefined) : [];
  return (own.length > 0 ? own : [value]).map(idText).filter((id) => id !== undefined);
}
